#!/bin/sh
# Prints the first python3 on PATH that can import GNU Radio.
IFS=:
for folder in $PATH /usr/bin; do
    if "$folder/python3" -c 'import gnuradio.gr' >/dev/null 2>&1; then
        echo "$folder/python3"
        exit 0
    fi
done
exit 1
