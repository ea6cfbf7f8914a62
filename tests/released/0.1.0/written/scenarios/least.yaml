# Every default.
carrier_hz: 28e9
sample_rate_hz: 20e6
paths: [{}]
