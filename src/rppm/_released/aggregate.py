import sys

from rppm.pipeline.aggregate import *
from rppm.study.figures import convergence as convergence

if __name__ == "__main__":
    main(*sys.argv[1:])
