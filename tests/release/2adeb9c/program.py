"""A program written against the manual of commit 2adeb9c. Its figures hold for any right design."""

import pickle

import gdstk
import skrf

import synth

NAMES = "Design Line LinePair Spec line line_pair load_design load_spec parse_spec synthesize write"
assert set(NAMES.split()) <= set(synth.__all__)

# A path, a mapping or a Spec, and a changed copy.
design = synth.synthesize("pcs-dual.yaml", model="field")
assert abs(design.as_built.couplings[0].centre_db - 20) < 0.1 and design.dimensions["S1"] > 0
spec = synth.parse_spec(
    {
        "band": "2.4-2.5 GHz",
        "coupling": "20 dB",
        "model": "field",
        "substrate": {"material": "RT/duroid 5880", "ground_spacing": "3.15 mm", "copper": "0.5 oz", "bond": "auto"},
    }
)
looser = spec.replace(coupling="30 dB", substrate__copper="1 oz", require={"yield": "95 %"}, name=None)
assert looser != spec and pickle.loads(pickle.dumps(looser)) == looser

# A design, and its objects for other libraries.
monitor = pickle.loads(pickle.dumps(synth.synthesize(spec)))
assert monitor.spec == spec and 0 <= monitor.yield_ <= 1 and "port 3" in repr(monitor)
assert all(isinstance(text, str) for text in (*monitor.warnings, *monitor.study_warnings, *monitor.unmet))
assert "<img" in monitor._repr_html_()
network = monitor.to_skrf()
assert isinstance(network, skrf.Network) and abs(network["2.4-2.5ghz"].s_db[:, 2, 0] + 20).max() < 0.1
coupled_line, main_line = monitor.to_shapely()
assert abs(coupled_line.distance(main_line) - monitor.dimensions["S1"]) < 1e-9
gdstk.Library().add(monitor.to_gdstk())
power = monitor.to_dict()["power"]
assert 0 < power["average_w"] <= power["rated_w"]

# A measurement of lines that are 20 µm too narrow.
size = monitor.dimensions
narrow = {**size, "W1": size["W1"] - 0.02, "W2": size["W2"] - 0.02, "S1": size["S1"] + 0.02}
comparison = monitor.compare(synth.synthesize(spec.replace(dimensions=narrow)).to_skrf())
low, high = comparison.etch.interval
assert low < 0.02 < high and abs(comparison.er.value) < 0.05 and isinstance(comparison.warnings, tuple)
assert hasattr(comparison, "thickness") and hasattr(comparison, "extra_loss") and callable(monitor.verify)

# A stored result.
first, _ = synth.write(design, "coupler.gds", "coupler.json")
(again,) = synth.write(synth.load_design("coupler.json"), "again.gds")
assert again.read_bytes() == first.read_bytes()
assert synth.load_design(monitor.to_dict(), spec).dimensions == monitor.dimensions

# The line calculator.
board = {"stackup": "JLC04161H-7628"}
feed = synth.line(board, impedance=50, frequency="2.4 GHz")
assert isinstance(feed, synth.Line) and round(feed.width, 3) == 0.267
assert min(feed.delay_ps_per_mm, feed.effective_er, feed.wavelength, feed.loss_db_per_m) > 0
pair = synth.line_pair(board, width=0.2, gap="8 mil")
assert isinstance(pair, synth.LinePair) and pair.differential == 2 * pair.odd and pair.offset is None
assert min(pair.even, pair.common, pair.coupling, pair.odd_mode.conductor_loss_db_per_m) > 0
