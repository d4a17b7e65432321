//! Saved results, pages in a real browser, plots, and the live view on a real terminal.

mod common;

use std::fs;

use common::{Outcome, Sandbox, wait_until};
use serde_json::{Value, json};

const HOSTILE: &str = "<img src=x onerror=alert(1)>&'";
const SWEEP: &str = "--policy lru,cflru,belady --frames 8,32 --capacity 8M";

/// A folder with a trace called `name`, in which reads have a skew and some pages are written.
fn with_trace(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    let line = |n: u64| {
        format!("{} {}\n", if n % 7 < 2 { 'W' } else { 'R' }, (n * n % 101) * (n % 13) / 12)
    };
    sandbox.write(name, (0..5000).map(line).collect::<String>());
    sandbox
}

/// Opens `page` in Chromium, and gives the value of the JavaScript `probe`.
fn in_browser(sandbox: &Sandbox, page: &str, flags: &[&str], probe: &str) -> Value {
    let prelude = "<script>const faults = []; alert = onerror = (fault) => faults.push(String(fault));\
        addEventListener('securitypolicyviolation', (event) => faults.push(event.blockedURI));</script>";
    let finale = format!(
        "<script>onload = () => {{ const value = (() => {{ {probe} }})();\
         document.documentElement.textContent = encodeURIComponent(JSON.stringify({{ value, faults }})); }};</script>"
    );
    let html = sandbox.read(page).replacen("<head>", &format!("<head>{prelude}"), 1);
    sandbox.write("probed.html", html.replacen("</body>", &format!("{finale}</body>"), 1));

    let mut chromium = sandbox.program("timeout");
    chromium.args([
        "120",
        "chromium",
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    chromium.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    if rustix::process::geteuid().is_root() {
        chromium.arg("--no-sandbox");
    }
    chromium.args(flags).arg("--dump-dom").arg(sandbox.path("probed.html"));
    let dom = Outcome::from(chromium.output().unwrap()).exits(0).stdout;

    let encoded =
        dom.split(['<', '>']).find(|text| text.starts_with("%7B")).expect("the probe ran");
    let unescape = |part: &str| {
        [&[u8::from_str_radix(&part[..2], 16).unwrap()], &part.as_bytes()[2..]].concat()
    };
    let bytes: Vec<u8> = encoded.split('%').skip(1).flat_map(unescape).collect();
    let mut answer: Value = serde_json::from_slice(&bytes).unwrap();
    assert_eq!(answer["faults"], json!([]), "{page}");
    answer["value"].take()
}

#[test]
fn a_ranking_sorts_by_the_heading_that_is_clicked() {
    let sandbox = with_trace("t");
    let flags = "--policy lru,cflru,cflru:window=0.9,belady --frames 16 --html page.html --json -";
    let runs = sandbox.nandbed(&format!("compare t {flags}")).exits(0).json();
    let probe = "
        const table = document.querySelector('table.ranking');
        const click = (name) => {
            const button = [...table.querySelectorAll('button')].find((it) => it.textContent === name);
            button.click();
            return [...table.tBodies[0].rows].map((row) => row.cells[button.parentNode.cellIndex].textContent);
        };
        return [click('write-backs'), click('write-backs'), click('policy'), table.tFoot.innerText];";
    let seen = in_browser(&sandbox, "page.html", &[], probe);

    let mut writebacks: Vec<u64> = runs
        .as_array()
        .unwrap()
        .iter()
        .map(|run| run["buffer"]["writebacks"].as_u64().unwrap())
        .collect();
    writebacks.sort_unstable();
    assert!(writebacks[0] < writebacks[3]);
    let numbers = |cells: &Value| -> Vec<u64> {
        cells
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it.as_str().unwrap().replace(',', "").parse().unwrap())
            .collect()
    };
    assert_eq!(numbers(&seen[0]), writebacks);
    writebacks.reverse();
    assert_eq!(numbers(&seen[1]), writebacks);
    assert_eq!(seen[2], json!(["belady oracle", "cflru:window=0.2", "cflru:window=0.9", "lru"]));
    let floor = runs[0]["floors"]["writebacks"].to_string();
    assert!(seen[3].as_str().unwrap().replace(',', "").contains(&floor), "{}", seen[3]);
}

#[test]
fn every_kind_of_page_fits_a_phone_follows_the_theme_and_keeps_names_as_text() {
    let sandbox = with_trace(HOSTILE);
    let trace = shlex::try_quote(HOSTILE).unwrap();
    sandbox.live("--html run.html", &format!("seq 99999 > {trace}; sync {trace}"));
    sandbox
        .nandbed(&format!("compare {trace} --policy lru,cflru --frames 8 --html pair.html"))
        .exits(0);
    sandbox.nandbed(&format!("compare {trace} {SWEEP} --html sweep.html")).exits(0);
    let probe = "
        document.documentElement.style.width = '360px';
        const charts = [...document.querySelectorAll('svg.chart')];
        const spills = (chart) => [...chart.querySelectorAll('text')].filter((text) => {
            const [inner, outer] = [text.getBoundingClientRect(), chart.getBoundingClientRect()];
            return inner.left < outer.left - 12 || inner.right > outer.right + 12 || inner.bottom > outer.bottom + 2;
        });
        return {
            charts: charts.length,
            spills: charts.flatMap(spills).map((text) => text.textContent),
            width: document.body.scrollWidth,
            images: document.images.length,
            text: document.body.innerText,
            paper: getComputedStyle(document.body).backgroundColor,
        };";
    let (light, dark) = (("1", "rgb(255, 255, 255)"), ("0", "rgb(18, 22, 28)"));
    for (page, (scheme, paper)) in [("run.html", light), ("pair.html", dark), ("sweep.html", dark)]
    {
        let flags =
            [&format!("--blink-settings=preferredColorScheme={scheme}"), "--window-size=500,900"];
        let seen = in_browser(&sandbox, page, &flags, probe);
        assert!(seen["charts"].as_u64().unwrap() >= 6, "{page}: {seen}");
        assert!(seen["text"].as_str().unwrap().contains(HOSTILE), "{page}: {seen}");
        let found = ["spills", "width", "images", "paper"].map(|key| seen[key].clone());
        assert_eq!(found, [json!([]), json!(360), json!(0), json!(paper)], "{page}");
    }
}

#[test]
fn plots_are_well_formed_files_with_their_own_colours() {
    let sandbox = with_trace(HOSTILE);
    fs::copy(sandbox.path(HOSTILE), sandbox.path("other")).unwrap();
    let trace = shlex::try_quote(HOSTILE).unwrap();
    sandbox
        .nandbed("replay other --capacity 8M --frames 8 --plots plots --html page.html")
        .exits(0);
    sandbox.nandbed(&format!("compare {trace} other {SWEEP} --plots plots")).exits(0);
    let names: Vec<String> = fs::read_dir(sandbox.path("plots"))
        .unwrap()
        .map(|it| it.unwrap().file_name().into_string().unwrap())
        .collect();
    for name in [
        "erase-counts",
        "latency-tails",
        "overall-gain",
        "misses-other",
        "programs-img-src-x-onerror-alert-1",
    ] {
        assert!(names.contains(&format!("{name}.svg")), "no {name} in {names:?}");
    }
    let files: Vec<String> =
        names.iter().map(|name| sandbox.read(&format!("plots/{name}"))).collect();
    let probe = format!(
        "return {}.map((file) => new DOMParser().parseFromString(file, 'image/svg+xml'))\
         .filter((svg) => svg.querySelector('parsererror, img') || !svg.querySelector('g[color] path')).length;",
        json!(files).to_string().replace('<', "\\u003c")
    );
    assert_eq!(in_browser(&sandbox, "page.html", &[], &probe), 0);
}

#[test]
fn saved_results_show_again_as_they_first_did() {
    let sandbox = with_trace("t");
    for command in ["replay t".to_owned(), format!("compare t {SWEEP}")] {
        let first =
            sandbox.nandbed(&format!("{command} --json 1.json --html 1.html --csv 1.csv")).exits(0);
        let again =
            sandbox.nandbed("report 1.json --json 2.json --html 2.html --csv 2.csv").exits(0);
        assert_eq!(first.stdout, again.stdout);
        for kind in ["json", "html", "csv"] {
            assert_eq!(sandbox.read(&format!("1.{kind}")), sandbox.read(&format!("2.{kind}")));
        }
    }
}

#[test]
fn shards_merge_into_the_ranking_of_the_whole_sweep() {
    let sandbox = with_trace("t");
    let whole = sandbox.nandbed(&format!("compare t {SWEEP}")).exits(0).stdout;
    let shards =
        format!("for i in 7 3 1 4 6 2 5; do nandbed compare t {SWEEP} --shard $i/7 --json -; done");
    let merged = sandbox.shell(&format!("{shards} | nandbed report -")).exits(0).stdout;
    let tables = |text: &str| text[..text.find("warning").unwrap_or(text.len())].to_owned();
    assert_eq!(tables(&merged), tables(&whole));
}

#[test]
fn every_run_of_a_sweep_is_saved_whole_and_its_lists_can_be_tested() {
    let sandbox = with_trace("t");
    let runs = sandbox.nandbed(&format!("compare t {SWEEP} --json -")).exits(0).json();
    for run in runs.as_array().unwrap() {
        let (policy, frames) =
            (run["config"]["policy"].as_str().unwrap(), &run["config"]["frames"]);
        let alone = sandbox.replay(&format!("t --capacity 8M --policy {policy} --frames {frames}"));
        common::assert_same_counts(run, &alone);
    }
    sandbox.write("all.json", runs.to_string());
    sandbox.nandbed("report all.json --expect timeline.0.refs>0 --expect files==1").exits(0);
    let unmet = sandbox.nandbed("report all.json --expect config.frames<9").exits(3).stderr;
    assert_eq!(unmet.lines().filter(|line| line.contains("128 KiB buffer")).count(), 3, "{unmet}");

    sandbox.write("kept.json", "earlier");
    sandbox.nandbed("report all.json t --json kept.json").refuses("t is not a nandbed report");
    assert_eq!(sandbox.read("kept.json"), "earlier");
}

#[test]
fn the_ranking_flags_direct_a_sweep_and_its_saved_results_alike() {
    let sandbox = with_trace("t");
    let flags = "--highlight cflru --against belady --rank-by files.0.host_programs";
    let first =
        sandbox.nandbed(&format!("compare t {SWEEP} {flags} --json all.json")).exits(0).stdout;
    let again = sandbox.nandbed(&format!("report all.json {flags} --plots plots")).exits(0).stdout;
    assert_eq!(first, again);
    let runs = sandbox.json("all.json");
    let [.., cflru, belady] = &runs.as_array().unwrap()[..] else { panic!("{runs}") };
    let programs = |run: &Value| run["files"][0]["host_programs"].as_f64().unwrap();
    let gain = format!("{:+.1}%", 100.0 * (1.0 - programs(cflru) / programs(belady)));
    assert!(
        first.lines().any(|line| line.starts_with('▸') && line.ends_with(&gain)),
        "{gain}: {first}"
    );
    assert!(sandbox.read("plots/overall-gain.svg").contains("over belady"));

    for (flags, words) in [
        ("--highlight arc", "no run has the policy `arc`"),
        ("--against cflru:window=0.7", "they have cflru:window=0.2"),
        ("--rank-by flash.erase", "`flash.erases`"),
        ("--rank-by host.requests", "host.requests:lowest"),
    ] {
        sandbox.nandbed(&format!("compare t {SWEEP} {flags} --json -")).refuses(words);
        sandbox.nandbed(&format!("report all.json {flags} --json new.json")).refuses(words);
    }
    assert!(!sandbox.path("new.json").exists());
}

#[test]
fn a_file_that_is_not_a_report_is_named_and_nothing_is_written() {
    let sandbox = with_trace("t");
    sandbox.nandbed("replay t --json ours.json").exits(0);
    sandbox.write("package.json", r#"{"version": "1.0.0"}"#);
    sandbox
        .nandbed("report ours.json package.json --html page.html")
        .refuses("package.json is not a nandbed report");
    sandbox.write("none.json", "[]");
    sandbox.nandbed("report none.json none.json").refuses("no reports");
    sandbox.nandbed("report absent.json").refuses("absent.json cannot be read");
    sandbox.nandbed("report ours.json --html ours.json").refuses("ours.json");
    assert!(!sandbox.path("page.html").exists());
    sandbox.nandbed("report ours.json --expect buffer.misses<1").exits(3);
}

#[test]
fn a_report_of_version_one_still_reads_whole() {
    let sandbox = Sandbox::new();
    sandbox.write("old.json", include_str!("data/report-v1.json"));
    let (old, new) =
        (sandbox.json("old.json"), sandbox.nandbed("report old.json --json -").exits(0).json());
    fn assert_kept(old: &Value, new: &Value) {
        match old {
            Value::Object(fields) => fields.iter().for_each(|(key, it)| assert_kept(it, &new[key])),
            Value::Array(items) => {
                items.iter().enumerate().for_each(|(at, it)| assert_kept(it, &new[at]))
            }
            _ => assert_eq!(old, new),
        }
    }
    assert_kept(&old, &new);
}

/// A terminal of its own, which ends with the test.
struct Terminal<'a>(&'a Sandbox);

impl Terminal<'_> {
    fn tmux(&self, words: &[&str]) -> Outcome {
        let mut tmux = self.0.program("tmux");
        tmux.args(["-u", "-f", "/dev/null", "-S"]).arg(self.0.path("tmux")).args(words);
        tmux.output().unwrap().into()
    }

    fn screen(&self) -> String {
        self.tmux(&["capture-pane", "-p", "-S", "-"]).exits(0).stdout
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.0.nandbed("unmount mnt");
        self.tmux(&["kill-session"]);
    }
}

#[test]
fn the_live_view_follows_a_mount_and_leaves_only_the_report() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("mnt")).unwrap();
    let terminal = Terminal(&sandbox);
    let script = "trap : INT; echo above; nandbed mount mnt; echo ended; exec cat";
    terminal.tmux(&["new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", script]).exits(0);
    wait_until(|| terminal.screen().contains("dirty pages"));
    sandbox.write("mnt/file", vec![1; 3 << 20]);
    terminal.tmux(&["send-keys", "typed", "Enter"]).exits(0);
    wait_until(|| terminal.screen().contains("3 MiB in all"));
    terminal.tmux(&["send-keys", "C-c"]).exits(0);
    wait_until(|| terminal.screen().contains("ended"));
    let screen = terminal.screen();
    assert!(screen.starts_with("above") && screen.contains("write amplification"), "{screen}");
    assert!(!screen.contains("dirty pages") && !screen.contains("flash busy"), "{screen}");
}
