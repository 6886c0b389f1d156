#!/usr/bin/env bash
# Prints the interpreter that GNU Radio belongs to, which need not be the first python3 on PATH.
set -u
{
    if [[ ${CONDA_PREFIX-} ]]; then echo "$CONDA_PREFIX/bin/python"; fi
    if grcc=$(command -v grcc); then
        sed -n '1s|^#! *\(/[^ ]*python[^ ]*\).*|\1|p' "$grcc"
    fi
    type -ap python3
    echo /usr/bin/python3
} | {
    while read -r python; do
        if "$python" -c 'import gnuradio.gr' </dev/null 2>/dev/null; then
            echo "$python"
            exit 0
        fi
    done
    exit 1
}
