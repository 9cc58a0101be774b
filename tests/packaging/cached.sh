#!/bin/sh
# Runs a compiler through ccache so that copies of the source share objects: cached.sh COMPILER ARGS.
# ccache must see the same paths from each. Every build is in SOURCE/build/NAME, so paths under SOURCE
# are made relative. Eigen and pybind11 move with pip's isolated environments, so links stand for them.
count=0
previous=
for argument do
    shift
    if [ "$previous" = -isystem ]; then
        count=$((count + 1))
        link=system-$(basename "$(dirname "$argument")")-$count
        [ "$(readlink "$link")" = "$argument" ] || ln -sfn "$argument" "$link"
        argument=$link
    fi
    set -- "$@" "$argument"
    previous=$argument
done
CCACHE_BASEDIR=$(cd ../.. && pwd -P) exec ccache "$@"
