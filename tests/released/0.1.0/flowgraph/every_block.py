#!/usr/bin/env python3
# -*- coding: utf-8 -*-

#
# SPDX-License-Identifier: GPL-3.0
#
# GNU Radio Python Flow Graph
# Title: Every block
# GNU Radio version: 3.10.5.1

from packaging.version import Version as StrictVersion

if __name__ == '__main__':
    import ctypes
    import sys
    if sys.platform.startswith('linux'):
        try:
            x11 = ctypes.cdll.LoadLibrary('libX11.so')
            x11.XInitThreads()
        except:
            print("Warning: failed to XInitThreads()")

from gnuradio import analog
from gnuradio import blocks
import pmt
from gnuradio import digital
from gnuradio import gr
from gnuradio.filter import firdes
from gnuradio.fft import window
import sys
import signal
from PyQt5 import Qt
from argparse import ArgumentParser
from gnuradio.eng_arg import eng_float, intx
from gnuradio import eng_notation
from gnuradio import mpdd
import gnuradio.mpdd.qt
import os



from gnuradio import qtgui

class every_block(gr.top_block, Qt.QWidget):

    def __init__(self, scene_file='links/echo.yaml'):
        gr.top_block.__init__(self, "Every block", catch_exceptions=True)
        Qt.QWidget.__init__(self)
        self.setWindowTitle("Every block")
        qtgui.util.check_set_qss()
        try:
            self.setWindowIcon(Qt.QIcon.fromTheme('gnuradio-grc'))
        except:
            pass
        self.top_scroll_layout = Qt.QVBoxLayout()
        self.setLayout(self.top_scroll_layout)
        self.top_scroll = Qt.QScrollArea()
        self.top_scroll.setFrameStyle(Qt.QFrame.NoFrame)
        self.top_scroll_layout.addWidget(self.top_scroll)
        self.top_scroll.setWidgetResizable(True)
        self.top_widget = Qt.QWidget()
        self.top_scroll.setWidget(self.top_widget)
        self.top_layout = Qt.QVBoxLayout(self.top_widget)
        self.top_grid_layout = Qt.QGridLayout()
        self.top_layout.addLayout(self.top_grid_layout)

        self.settings = Qt.QSettings("GNU Radio", "every_block")

        try:
            if StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
                self.restoreGeometry(self.settings.value("geometry").toByteArray())
            else:
                self.restoreGeometry(self.settings.value("geometry"))
        except:
            pass

        ##################################################
        # Parameters
        ##################################################
        self.scene_file = scene_file

        ##################################################
        # Variables
        ##################################################
        self.snr_db = snr_db = 30
        self.phases = phases = None
        self.objective = objective = None
        self.noise_power = noise_power = 1e-4
        self.iterations = iterations = 8
        self.gain = gain = 1
        self.frame = frame = mpdd.load_scenario(scene_file, {**{'frame.waveform': 'otfs'}, 'optimize': None}).frame
        self.damping = damping = 0.9
        self.changes = changes = {}
        self.burst_frame = burst_frame = mpdd.Frame('afdm', 64, 16, '16qam', 2, c1=None, c2=None, doppler_bins=None, advance=0)

        ##################################################
        # Blocks
        ##################################################

        self.targets = blocks.message_debug(True)
        self.tuner = mpdd.tuner(objective, 0.01, **{'method': 'ascent', 'steps': 5})
        self.transmitter = mpdd.transmitter(burst_frame, 500e3, 1, oversampling=4, offset_hz=None, fec='conv', pilot_spacing=4, level_dbfs=(-14), padding_samples=None)
        self.throttle = blocks.throttle(gr.sizeof_char*1, 10e3,True)
        self.strobe = blocks.message_strobe(pmt.cons(pmt.make_dict(), pmt.init_u8vector(5, list(b'hello'))), 200)
        self.stats = blocks.message_debug(True)
        self.source = analog.random_uniform_source_b(0, 4, 1)
        self.sent_bits = blocks.unpack_k_bits_bb(frame.bits_per_symbol)
        self.scene = mpdd.scenario_channel(scene_file, changes, snr_db, fractional=False, streams=(1, 1))
        self.scene.set_phases(phases)
        self.receiver = mpdd.receiver(burst_frame, 500e3, 1, 1, 'ep', oversampling=4, offset_hz=None, false_alarm=(1e-9), threads=1)
        self.radar_shown = gnuradio.mpdd.qt.radar_display('Radar')
        self.top_grid_layout.addWidget(self.radar_shown.widget, 1, 1, 1, 1)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(1, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.radar = mpdd.radar(frame, 20e6, 28e9, None, 100,
            ranges_m=None, velocities_mps=None, frames=32, refine=True,
            false_alarm=(1e-4), targets=None, max_targets=16,
            pulse='auto', pulse_oversampling=16,
            loop_delay_samples=0, remove='none',
            iterations=40, damping=0.5, tx_streams=1, rx_streams=1,
            noise_power=noise_power * 10, every_frame=False)
        self.phases_shown = gnuradio.mpdd.qt.phases_display('Phases')
        self.top_grid_layout.addWidget(self.phases_shown.widget, 1, 0, 1, 1)
        for r in range(1, 2):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.paths_shown = gnuradio.mpdd.qt.paths_display('Paths')
        self.top_grid_layout.addWidget(self.paths_shown.widget, 0, 1, 1, 1)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(1, 2):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.packets = blocks.message_debug(True)
        self.modulator = mpdd.modulator(frame, 1)
        self.mapper = digital.chunks_to_symbols_bc(frame.points.tolist(), 1)
        self.errors = gnuradio.mpdd.qt.link_display(['link'], 1, 1, 'Errors')
        self.top_grid_layout.addWidget(self.errors.widget, 0, 0, 1, 1)
        for r in range(0, 1):
            self.top_grid_layout.setRowStretch(r, 1)
        for c in range(0, 1):
            self.top_grid_layout.setColumnStretch(c, 1)
        self.detector = mpdd.detector(frame, 1, 1, 'ep', 'bits', iterations=iterations, damping=damping, early_stop=True, threads=1)
        self.demodulator = mpdd.demodulator(frame, 1)
        self.csi = blocks.message_debug(True)
        self.air_csi = blocks.message_debug(True)
        self.air = mpdd.channel([mpdd.Path(2.5, 100, gain)], 2e6, noise_power, 0, fractional=True)


        ##################################################
        # Connections
        ##################################################
        self.msg_connect((self.air, 'csi'), (self.air_csi, 'store'))
        self.msg_connect((self.radar, 'targets'), (self.radar_shown, 'radar'))
        self.msg_connect((self.radar, 'map'), (self.radar_shown, 'radar'))
        self.msg_connect((self.radar, 'targets'), (self.targets, 'store'))
        self.msg_connect((self.receiver, 'packets'), (self.packets, 'store'))
        self.msg_connect((self.receiver, 'stats'), (self.stats, 'store'))
        self.msg_connect((self.scene, 'csi'), (self.csi, 'store'))
        self.msg_connect((self.scene, 'csi'), (self.paths_shown, 'csi'))
        self.msg_connect((self.scene, 'scene'), (self.phases_shown, 'scene'))
        self.msg_connect((self.scene, 'scene'), (self.tuner, 'scene'))
        self.msg_connect((self.strobe, 'strobe'), (self.transmitter, 'packets'))
        self.msg_connect((self.tuner, 'command'), (self.scene, 'command'))
        self.connect((self.air, 0), (self.receiver, 0))
        self.connect((self.demodulator, 0), (self.detector, 0))
        self.connect((self.demodulator, 0), (self.radar, 1))
        self.connect((self.detector, 0), (self.errors, 1))
        self.connect((self.mapper, 0), (self.modulator, 0))
        self.connect((self.mapper, 0), (self.radar, 0))
        self.connect((self.modulator, 0), (self.scene, 0))
        self.connect((self.scene, 0), (self.demodulator, 0))
        self.connect((self.sent_bits, 0), (self.errors, 0))
        self.connect((self.source, 0), (self.throttle, 0))
        self.connect((self.throttle, 0), (self.mapper, 0))
        self.connect((self.throttle, 0), (self.sent_bits, 0))
        self.connect((self.transmitter, 0), (self.air, 0))


    def closeEvent(self, event):
        self.settings = Qt.QSettings("GNU Radio", "every_block")
        self.settings.setValue("geometry", self.saveGeometry())
        self.stop()
        self.wait()

        event.accept()

    def get_scene_file(self):
        return self.scene_file

    def set_scene_file(self, scene_file):
        self.scene_file = scene_file
        self.scene.set_scenario(self.scene_file, self.changes)

    def get_snr_db(self):
        return self.snr_db

    def set_snr_db(self, snr_db):
        self.snr_db = snr_db
        self.scene.set_snr_db(self.snr_db)

    def get_phases(self):
        return self.phases

    def set_phases(self, phases):
        self.phases = phases
        self.scene.set_phases(self.phases)

    def get_objective(self):
        return self.objective

    def set_objective(self, objective):
        self.objective = objective
        self.tuner.set_objective(self.objective)

    def get_noise_power(self):
        return self.noise_power

    def set_noise_power(self, noise_power):
        self.noise_power = noise_power
        self.air.set_noise_power(self.noise_power)
        self.radar.set_noise_power(self.noise_power * 10)

    def get_iterations(self):
        return self.iterations

    def set_iterations(self, iterations):
        self.iterations = iterations
        self.detector.set_iterations(self.iterations)

    def get_gain(self):
        return self.gain

    def set_gain(self, gain):
        self.gain = gain
        self.air.set_paths([mpdd.Path(2.5, 100, self.gain)])

    def get_frame(self):
        return self.frame

    def set_frame(self, frame):
        self.frame = frame

    def get_damping(self):
        return self.damping

    def set_damping(self, damping):
        self.damping = damping
        self.detector.set_damping(self.damping)

    def get_changes(self):
        return self.changes

    def set_changes(self, changes):
        self.changes = changes
        self.scene.set_scenario(self.scene_file, self.changes)

    def get_burst_frame(self):
        return self.burst_frame

    def set_burst_frame(self, burst_frame):
        self.burst_frame = burst_frame



def argument_parser():
    parser = ArgumentParser()
    parser.add_argument(
        "--scene-file", dest="scene_file", type=str, default='links/echo.yaml',
        help="Set scene_file [default=%(default)r]")
    return parser


def main(top_block_cls=every_block, options=None):
    if options is None:
        options = argument_parser().parse_args()

    if StrictVersion("4.5.0") <= StrictVersion(Qt.qVersion()) < StrictVersion("5.0.0"):
        style = gr.prefs().get_string('qtgui', 'style', 'raster')
        Qt.QApplication.setGraphicsSystem(style)
    qapp = Qt.QApplication(sys.argv)

    tb = top_block_cls(scene_file=options.scene_file)

    tb.start()

    tb.show()

    def sig_handler(sig=None, frame=None):
        tb.stop()
        tb.wait()

        Qt.QApplication.quit()

    signal.signal(signal.SIGINT, sig_handler)
    signal.signal(signal.SIGTERM, sig_handler)

    timer = Qt.QTimer()
    timer.start(500)
    timer.timeout.connect(lambda: None)

    qapp.exec_()

if __name__ == '__main__':
    main()
