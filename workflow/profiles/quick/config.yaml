# snakemake --cores 2 --profile workflow/profiles/quick
# The settings come through a Snakefile because --config and --configfile on the command line
# would replace a profile's own, and the run would then overwrite figures/.
snakefile: workflow/profiles/quick/Snakefile
