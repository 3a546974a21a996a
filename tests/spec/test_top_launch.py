"""What `launch: top` resolves to, and what it refuses."""

import pytest

import synth
from synth.catalog.buildup import Mask

START = "band: 2.4-2.5 GHz\ncoupling: 20 dB\n"
TOP = "layout: {launch: top}\n"
BOARD = """(kicad_pcb (setup (stackup {mask}
  (layer "F.Cu" (type "copper") (thickness 0.035))
  (layer "dielectric 1" (type "prepreg") (thickness 0.2) (epsilon_r 4.2) (loss_tangent 0.02))
  (layer "In1.Cu" (type "copper") (thickness 0.018))
  (layer "dielectric 2" (type "core") (thickness 1) (epsilon_r 4.4) (loss_tangent 0.02))
  (layer "In2.Cu" (type "copper") (thickness 0.018))
  (layer "dielectric 3" (type "prepreg") (thickness 0.2) (epsilon_r 4.2) (loss_tangent 0.02))
  (layer "B.Cu" (type "copper") (thickness 0.035))
  (layer "B.Mask" (type "Bottom Solder Mask") (thickness 0.05) (epsilon_r 5)))))"""


@pytest.mark.parametrize(
    ("substrate", "layers"),
    [
        ("JLC04161H-7628", ["In1", "In2", "B"]),
        ("JLC06161H-3313", ["In1", "In2", "In4"]),
        ("{stackup: OSH Park, signal: In1}", ["F", "In1", "In2"]),
        ("{stackup: OSH Park, planes: [F, B]}", ["F", "In1", "B"]),
        ("OSH Park\ngeometry: broadside", ["F", "In1", "In2", "B"]),
    ],
)
def test_the_coupler_lies_under_the_tracks_ground_unless_it_cannot_or_the_spec_says(substrate, layers):
    buildup = synth.parse_spec(f"{START}{TOP}substrate: {substrate}").buildup
    assert [buildup.name(ply) for ply in buildup.copper if ply.kind in ("plane", "signal")] == layers


@pytest.mark.parametrize(
    ("stated", "typed", "mask"),
    [
        ("(thickness 0.0152) (epsilon_r 3.3)", "", Mask(0.0152, 3.3)),
        ("(thickness 0.01)", "", Mask(0.01, 3.8)),
        ("(thickness 0) (epsilon_r 1)", "", Mask(0.02, 3.8)),
        ("(thickness 0.0152) (epsilon_r 3.3)", ", mask: {thickness: 1 mil}", Mask(0.0254, 3.3)),
        ("(thickness 0.0152)", ", mask: none", None),
    ],
)
def test_the_mask_is_the_specs_or_the_boards_or_the_usual_one(stated, typed, mask, tmp_path):
    (tmp_path / "b.kicad_pcb").write_text(BOARD.format(mask=f'(layer "F.Mask" (type "Top Solder Mask") {stated})'))
    (tmp_path / "s.yaml").write_text(f"{START}{TOP}substrate: {{stackup: b.kicad_pcb{typed}}}")
    spec = synth.load_spec(tmp_path / "s.yaml")
    assert spec.buildup.mask == mask
    (tmp_path / "b.kicad_pcb").unlink()
    assert spec.replace(coupling="25 dB").buildup.mask == mask


def test_the_vias_keep_to_a_new_projects_least_sizes_unless_the_spec_has_rules():
    def rules(service, more=""):
        spec = synth.parse_spec(f"{START}{TOP}substrate: {service}\n{more}")
        return spec.fab.ordered(spec.rules.min_drill), spec.rules.via_clearance

    assert rules("JLC04161H-7628") == (0.3, 0.25)
    assert rules("Aisler 4-layer") == (0.3, 0.3)
    assert rules("JLC04161H-7628", "rules: {via_clearance: 0.2 mm}") == (0.3, 0.2)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (f"substrate: OSH Park\n{TOP}connector: SMA", "layout.launch: contradicts `connector`"),
        ("substrate: OSH Park\nlayout: {launch: top, coupon: true}", "layout.coupon: has no place on a part"),
        ("substrate: OSH Park\nlayout: {track_clearance: 0.3 mm}", "track_clearance: has no effect with `launch: via`"),
        ("substrate: {stackup: OSH Park, mask: {er: 3.5}}", "mask: has no effect without `layout.launch: top`"),
        (f"{TOP}substrate: {{stackup: OSH Park, mask: {{thickness: 20}}}}", "20 um"),
        (
            "substrate: OSH Park\nlayout: {launch: top, track_clearance: 4 mil}",
            "least gap of 0.127 mm",
        ),
        (f"{TOP}substrate: missing.kicad_pcb", "cannot be read"),
    ],
)
def test_a_key_that_cannot_go_with_it_is_named(keys, cause):
    with pytest.raises(synth.SpecError) as refusal:
        synth.parse_spec(START + keys)
    assert cause in str(refusal.value)
