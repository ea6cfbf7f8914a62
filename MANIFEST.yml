file_format: 1
title: gr-mpdd
version: 0.2.0
brief: Doubly-dispersive MIMO channels with metasurfaces, with OFDM, OTFS, AFDM and radar
tags: [sdr, channel model, MIMO, RIS, OFDM, OTFS, AFDM, radar]
author:
  - The gr-mpdd developers
copyright_owner:
  - The gr-mpdd developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
description: |-
  A fast multipath MIMO channel for live flowgraphs: 3GPP profiles, moving scenes, and stacked or
  reflecting metasurfaces whose phases it computes. It has OFDM, OTFS and AFDM links with their
  detectors, a packet radio, a radar, and Monte Carlo sweeps.
