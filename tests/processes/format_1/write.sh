#!/bin/sh
# How the stored folders were made, with release 1.0.0 as `mpacopf`. They stand for users' files:
# never remake a released format.
cd "$(dirname "$0")" || exit
for name in ${*:-*.yaml}; do
    name=${name%.yaml}
    rm -rf "$name"
    solve="mpacopf solve --config $name.yaml --out $name --quiet"
    case $name in
    finished | backstop) $solve ;;
    devices | monolithic)  # the checkpoint after the first window outlives a kill
        python -c "import os, sys
from mpacopf.cli import main
from mpacopf.study.keeper import Keeper
save = Keeper.save
Keeper.save = lambda self, window: save(self, window) or window or os._exit(9)
main(sys.argv[2:])" $solve --set checkpoint.interval=0 ;;
    *) mpiexec -n 2 $solve --max-iterations 3 ;;
    esac
    sed -i "s|$PWD|..|" "$name/config.yaml"
done
python surface.py > surface.json
