from ._native import Frame, Path, channel, demodulator, detector, modulator
from . import dsp
