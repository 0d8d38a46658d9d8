# conda env create -f environment.yml && conda activate rppm
name: rppm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r workflow/pins.txt
      - -e .
