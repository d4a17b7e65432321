"""A build of nandbed in which frugal can do without any one of its parts."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
# The build leaves out the part that this variable names.
VARIABLE = "FRUGAL_WITHOUT"

# For each part: a file of the policy, some code in it, and what stands there without the part.
PARTS = {
    "Learning": ("forecast.rs", "gain * (seen.saved - expected)", "f32x4::ZERO"),
    "The history of evicted pages": ("mod.rs", "self.ghosts.take(id)", "None"),
    "The worth of putting off a write-back": ("prices.rs", "write_back_us * rates.write_backs", "0.0"),
    "Prices from the device, and not the chip": (
        "prices.rs",
        "nanoseconds as f32 * 1e-3",
        "subpages * self.microseconds / self.subpages",
    ),
    "Caution about old pages": ("caution.rs", "min(2.0 / self.references_per_miss, 1.0)", "0.0"),
    "Retreat while LRU would do better": ("caution.rs", "MOST_RETREAT * regret", "0.0"),
    "The least rate, which keeps part of a long loop": ("forecast.rs", "self.least_fetches", "0.0"),
    "Second looks at the lowest worth": ("mod.rs", "0..SECOND_LOOKS", "0..0"),
    "Runs of written pages": ("mod.rs", "self.setup.pages_per_block as usize", "0"),
    "Erase blocks": ("mod.rs", "setup.ftl_maps_blocks", "false"),
}
# The places in `FEATURES` of those that tell the same kind of thing.
FEATURES = {
    "Features: age, uses and gaps": [0, 1, 2, 7],
    "Features: frequency": [3],
    "Features: reads, writes and streams": [4, 5, 6],
    "Features: neighbours in space and time": [8, 9],
    "Features: which region and page it is": [10, 11, 12],
}
CLASSES = "self.classes(page, view).map(|class| class as u16)"
SWITCH = f"""
pub fn without() -> &'static str {{
    static PART: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    PART.get_or_init(|| std::env::var("{VARIABLE}").unwrap_or_default())
}}"""
WITHOUT = "crate::policy::without()"


def replace(path: Path, old: str, new: str) -> None:
    text = path.read_text()
    if text.count(old) != 1:
        sys.exit(f"{path} does not hold `{old}` exactly once, so {__file__} is out of date")
    path.write_text(text.replace(old, new))


def build(work: Path) -> Path:
    """Builds a changed copy of the source, and gives the binary."""
    source = work / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "target"))
    policy = source / "src/policy/flash/frugal"
    for name, (file, code, otherwise) in PARTS.items():
        replace(policy / file, code, f'(if {WITHOUT} == "{name}" {{ {otherwise} }} else {{ {code} }})')
    arms = "".join(f'"{name}" => &{places},' for name, places in FEATURES.items())
    dropped = f"let dropped: &[usize] = match {WITHOUT} {{ {arms} _ => &[] }};"
    zeroed = "for &place in dropped { classes[place] = 0; }"
    replace(policy / "features.rs", CLASSES, f"{{ let mut classes = {CLASSES}; {dropped} {zeroed} classes }}")
    replace(policy / "mod.rs", "mod approx;", "#![allow(unused_parens)]\nmod approx;")
    with (source / "src/policy/mod.rs").open("a") as module:
        module.write(SWITCH)
    # The folder outlives `work`, so that the dependencies are built only once.
    target = work.with_name(f"{work.name}-build")
    subprocess.run(["cargo", "build", "-q", "--release", "--target-dir", target], cwd=source, check=True)
    return target / "release/nandbed"
