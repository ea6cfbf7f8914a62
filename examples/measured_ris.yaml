# A one-bit RIS beside a weak direct path. measured_ris.py tunes it from the received power alone.
format: 1
carrier_hz: 5.8e9
sample_rate_hz: 1e6
snr_db: 50
snr_reference: transmit
paths: [{gain: 0.003}]
ris:
  - model: passive
    atoms: [16, 16]
    phase_bits: 1
    incoming: [{gain: 0.02, arrival_deg: [-35, 70]}]
    outgoing: [{gain: 0.01, departure_deg: [10, 100]}]
