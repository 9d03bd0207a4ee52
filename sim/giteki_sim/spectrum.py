"""What a swept analyzer shows of the signals at its input."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from giteki_sim.signals import Array, Band, Signal, milliwatts

Detector = Literal["peak", "rms", "log-average", "sample", "dip"]
NOISE_BANDWIDTH = 1.0645
_SIGMAS_PER_RBW = 2.3548
_OVERLOAD_MW = milliwatts(3.0)
_SECOND_HARMONIC_INTERCEPT_MW = milliwatts(60.0)
_PREAMP_GAIN_DB, _PREAMP_QUIETER_DB = 20.0, 12.0
_SIGMAS = np.linspace(-30, 9, 7801)
_LOG_NORMAL_CDF = np.log([math.erfc(-sigmas / math.sqrt(2)) / 2 for sigmas in _SIGMAS])


@dataclass(frozen=True)
class Acquisition:
    center_hz: float
    span_hz: float
    rbw_hz: float
    vbw_hz: float
    sweep_time_s: float
    points: int
    detector: Detector
    attenuation_db: float
    preamp: bool
    noise_dbm_per_hz: float

    @property
    def too_fast(self) -> bool:
        return self.sweep_time_s < 0.999 * self.span_hz / (self.rbw_hz * min(self.rbw_hz, self.vbw_hz))

    @property
    def noise_mw(self) -> float:
        density_dbm = self.noise_dbm_per_hz + self.attenuation_db - (_PREAMP_QUIETER_DB if self.preamp else 0.0)
        return milliwatts(density_dbm) * self.rbw_hz * NOISE_BANDWIDTH


def passed_mw(band: Band, offsets_hz: Array, rbw_hz: float, smear_hz: float = 0.0) -> Array:
    """A band's power through a Gaussian filter tuned beside it, averaged over `smear_hz` of tuning."""
    width_hz = max(band.width_hz, smear_hz)
    variance = (rbw_hz / _SIGMAS_PER_RBW) ** 2 + band.shoulder_hz**2 + min(band.width_hz, smear_hz) ** 2 / 12
    if width_hz**2 < variance:
        variance += width_hz**2 / 12
        density = np.exp(-(offsets_hz**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    else:
        near, far = ((side * width_hz / 2 - np.abs(offsets_hz)) / math.sqrt(variance) for side in (1, -1))
        density = (_normal_cdf(near) - _normal_cdf(far)) / width_hz
    return np.asarray(band.power_mw * NOISE_BANDWIDTH * rbw_hz * density)


def _normal_cdf(sigmas: Array) -> Array:
    return np.asarray(np.exp(np.interp(sigmas, _SIGMAS, _LOG_NORMAL_CDF)))


def level_at_mw(signal: Signal, frequency_hz: float, rbw_hz: float) -> float:
    return sum(float(passed_mw(band, np.array([frequency_hz - band.center_hz]), rbw_hz)[0]) for band in signal.bands)


def sweep(settings: Acquisition, signals: list[Signal], start_s: float, rng: np.random.Generator) -> tuple[Array, bool]:
    """Levels in dBm, and whether the mixer was overloaded."""
    signals = [signal for signal in signals if signal.duty(start_s, start_s + settings.sweep_time_s) > 0]
    mixer_gain = 10 ** (((_PREAMP_GAIN_DB if settings.preamp else 0.0) - settings.attenuation_db) / 10)
    mixer_mw = mixer_gain * sum(signal.power_mw * signal.crest for signal in signals)
    steady_mw, random_mw = np.zeros(settings.points), np.zeros(settings.points)
    for signal in signals:
        for band in [*signal.bands, _second_harmonic(signal, mixer_gain)]:
            _add_band(settings, signal, band, start_s, steady_mw, random_mw)
    gain = 1 / (1 + (mixer_mw / _OVERLOAD_MW) ** 2 / 4) ** 0.5
    if settings.too_fast:  # The filter has no time to ring up.
        gain /= math.hypot(1, 0.44 * settings.span_hz / (settings.sweep_time_s * settings.rbw_hz**2))
    detected_mw = _detect(settings, gain * steady_mw, gain * random_mw + settings.noise_mw, rng)
    return 10 * np.log10(np.maximum(detected_mw, 1e-25)), mixer_mw > _OVERLOAD_MW


def _second_harmonic(signal: Signal, mixer_gain: float) -> Band:
    main = max(signal.bands, key=lambda band: band.power_mw)
    power_mw = main.power_mw**2 * mixer_gain / _SECOND_HARMONIC_INTERCEPT_MW
    return Band(2 * main.center_hz, power_mw, 2 * main.width_hz, 2 * main.shoulder_hz)


def _add_band(
    settings: Acquisition, signal: Signal, band: Band, start_s: float, steady_mw: Array, random_mw: Array
) -> None:
    rbw_hz, last = settings.rbw_hz, settings.points - 1
    spacing_hz, dwell_s = settings.span_hz / last, settings.sweep_time_s / last
    from_start_hz = band.center_hz - settings.center_hz + settings.span_hz / 2
    reach_hz = band.width_hz / 2 + 8 * math.hypot(rbw_hz / _SIGMAS_PER_RBW, band.shoulder_hz) + spacing_hz
    if not -reach_hz <= from_start_hz <= settings.span_hz + reach_hz:
        return
    if spacing_hz:
        first_point = max(0, math.floor((from_start_hz - reach_hz) / spacing_hz))
        points = np.arange(first_point, min(last, math.ceil((from_start_hz + reach_hz) / spacing_hz)) + 1)
        offsets_hz = points * spacing_hz - from_start_hz
    else:
        points, offsets_hz = np.arange(settings.points), np.array([from_start_hz])
    times_s = start_s + points * dwell_s
    if settings.detector == "peak":
        # A narrow emission is in the filter for only part of a wide point's time, and can be missed.
        seen_s = dwell_s * min(1.0, (rbw_hz + band.width_hz) / spacing_hz) if spacing_hz else dwell_s
        on_s = signal.on_between_s(times_s - seen_s / 2, times_s + seen_s / 2)
        share = np.minimum(1.0, 1.5 * rbw_hz * on_s + (on_s > 0.999 * seen_s)) ** 2
        power_mw = passed_mw(band, np.maximum(np.abs(offsets_hz) - spacing_hz / 2, 0), rbw_hz) * share * signal.crest
    else:
        averaging = settings.detector in ("rms", "log-average")
        seen_s = dwell_s if averaging else 1 / min(rbw_hz, settings.vbw_hz)
        share = signal.on_between_s(times_s - seen_s / 2, times_s + seen_s / 2) / seen_s
        if settings.detector == "log-average":
            share = 1e-6 ** (1 - share) * (share > 0)
        power_mw = passed_mw(band, offsets_hz, rbw_hz, spacing_hz if averaging else 0.0) * share
    # A modulated signal is steady through a filter that passes all of it, and like noise through a narrow one.
    steadiness = min(1.0, float(passed_mw(band._replace(power_mw=1.0), np.zeros(1), rbw_hz)[0]))
    steady_mw[points] += power_mw * steadiness
    random_mw[points] += power_mw * (1 - steadiness)


def _detect(settings: Acquisition, steady_mw: Array, random_mw: Array, rng: np.random.Generator) -> Array:
    count, smoothing = settings.points, max(1.0, settings.rbw_hz / settings.vbw_hz)
    samples = max(1.0, settings.sweep_time_s / (count - 1) * settings.rbw_hz)
    if settings.detector == "peak":
        highest = -np.log1p(-(rng.random(count) ** (1 / samples)) * (1 - 1e-15))
        return np.asarray((np.sqrt(steady_mw) + np.sqrt(random_mw * (1 + (highest - 1) / smoothing**0.5))) ** 2)
    if settings.detector == "dip":
        return np.asarray(steady_mw + random_mw * rng.exponential(1 / samples, count))
    samples = smoothing if settings.detector == "sample" else samples
    beat_mw = np.sqrt(2 * steady_mw * random_mw / samples) * rng.standard_normal(count)
    bias = 0.56 if settings.detector == "log-average" else 1.0  # Averaged in decibels, noise reads 2.5 dB low.
    return np.asarray(np.abs(steady_mw + beat_mw + bias * random_mw * rng.gamma(samples, 1 / samples, count)))
