# Each recording: its link, the file's size in bytes, and the flags of all commands, of `tx` and of
# `apply`. Without `apply`, it is what `tx` wrote. Raw files need their `band` flags to be read.
sent.sigmf-meta: {link: one_path, size: 20, tx: --type ci16}
one_path.cf32: {link: one_path, size: 20, apply: ""}
one_path_cf32.sigmf-meta: {link: one_path, size: 20, tx: --oversampling 2, apply: "",
                           set: --set frame.waveform=ofdm --set frame.modulation=64qam}
one_path_ci32.sigmf: {link: one_path, size: 10, tx: --oversampling 2 --fec conv, apply: --type ci32,
                      set: --set frame.modulation=16qam}
one_path_cu8.sigmf-meta: {link: one_path, size: 20, tx: --offset-hz=-300e3 --pilot-spacing 1,
                          apply: --type cu8, set: --set frame.modulation=bpsk}
five_paths.cfile: {link: five_paths, size: 150, tx: --fec conv, apply: "",
                   band: --oversampling 2 --offset-hz 100e3}
five_paths_ci16.sigmf-meta: {link: five_paths, size: 150, tx: --packet-bytes 100, apply: --type ci16,
                             set: --set frame.waveform=otfs}
five_paths_ci8.sigmf: {link: five_paths, size: 100, tx: --packet-bytes 40 --fec conv, apply: --type ci8}
two_streams_ci8.sigmf-meta: {link: two_streams, size: 100, tx: --oversampling 2, apply: --type ci8}
