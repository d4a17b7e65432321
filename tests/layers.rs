//! Holds the source to the layers of docs/architecture.md: imports run one way, and never in a circle.
//!
//! It reads the source as text, so that it also sees the paths inside macros.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the top down. A module imports only from its own files, and from the rows below its own.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["api"],
    &["report"],
    &["crashtest", "lifetime"],
    &["vm", "raw"],
    &["nbd"],
    &["live", "replay"],
    &["testbed"],
    &["config"],
    &["queue"],
    &["policy"],
    &["buffer"],
    &["error"],
    &["ftl"],
    &["nand"],
    &["results"],
    &["spec", "text", "progress"],
    &["units"],
];

/// A path from the crate's root, such as `["ftl", "page"]`.
type Segments = Vec<String>;

/// Each module, and the paths that its file names outside its tests.
struct Source(BTreeMap<Segments, Vec<Segments>>);

impl Source {
    fn read(root: &Path) -> Source {
        let mut modules = BTreeMap::new();
        for file in walkdir::WalkDir::new(root) {
            let path = file.unwrap().into_path();
            let name = path.strip_prefix(root).unwrap().to_str().unwrap();
            let Some(name) = name.strip_suffix(".rs") else { continue };
            let module = Vec::from_iter(name.trim_end_matches("/mod").split('/').map(String::from));
            let is_test =
                |part: &String| part.ends_with("tests") || part == "models" || part == "fixtures";
            if !module.iter().any(is_test) && name != "lib" && name != "main" {
                modules.insert(module, paths_in(&fs::read_to_string(&path).unwrap()));
            }
        }
        Source(modules)
    }

    /// The module that defines what `path` names in the file of `from`, through any re-exports.
    fn definition(&self, from: &[String], path: &[String]) -> Option<Segments> {
        let ups = path.iter().take_while(|part| *part == "super").count();
        let (mut module, rest) = match path[0].as_str() {
            "crate" => (Vec::new(), &path[1..]),
            "super" => (from[..from.len() - ups].to_vec(), &path[ups..]),
            _ if self.0.contains_key(&[from, &path[..1]].concat()) => (from.to_vec(), path),
            _ => return None,
        };
        for name in rest {
            let child = [&module[..], std::slice::from_ref(name)].concat();
            if !self.0.contains_key(&child) {
                return self.re_export(&module, name).or(Some(module));
            }
            module = child;
        }
        Some(module)
    }

    fn re_export(&self, module: &[String], name: &String) -> Option<Segments> {
        let paths = self.0.get(module)?;
        let is_from_child = |path: &&Segments| self.0.contains_key(&[module, &path[..1]].concat());
        if let Some(path) = paths.iter().filter(is_from_child).find(|it| it.last() == Some(name)) {
            return self.definition(module, path);
        }
        // Which glob holds the name is not known, so the import counts as none.
        let has_globs = paths.iter().any(|path| path.last().is_some_and(|last| last == "*"));
        has_globs.then(|| [module, &["*".to_owned()]].concat())
    }

    fn imports(&self) -> BTreeMap<&Segments, BTreeSet<Segments>> {
        let imports_of = |from: &Segments, paths: &[Segments]| {
            let modules = paths.iter().filter_map(|path| self.definition(from, path));
            modules.filter(|to| to != from && !to.is_empty()).collect()
        };
        self.0.iter().map(|(from, paths)| (from, imports_of(from, paths))).collect()
    }

    fn upward_imports(&self) -> Vec<String> {
        let row = |module: &Segments| {
            let row = LAYERS.iter().position(|row| row.contains(&module[0].as_str()));
            row.unwrap_or_else(|| panic!("give `{}` a place among the layers", module[0]))
        };
        let mut found = Vec::new();
        for (from, imports) in self.imports() {
            let upward = imports.iter().filter(|to| row(to) <= row(from) && to[0] != from[0]);
            found.extend(upward.map(|to| format!("{} imports {}", from.join("/"), to.join("/"))));
        }
        found
    }

    /// The files that lie on circles: those left when all that begin or end a chain are taken away.
    fn circles(&self) -> Vec<String> {
        let mut left = self.imports();
        loop {
            let before = left.clone();
            left.retain(|module, imports| {
                imports.iter().any(|to| before.contains_key(to))
                    && before.values().any(|others| others.contains(*module))
            });
            if left.len() == before.len() {
                return left.keys().map(|module| module.join("/")).collect();
            }
        }
    }
}

/// Every path of two or more segments in `text`, with `a::{b, c}` as `a::b` and `a::c`.
fn paths_in(text: &str) -> Vec<Segments> {
    let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let text = text.replace("pub(in crate::", "pub(");
    let code = Vec::from_iter(text.lines().map(|line| line.split("//").next().unwrap())).join("\n");
    let (mut paths, mut prefixes, mut path) = (Vec::new(), Vec::<String>::new(), String::new());
    for letter in code.chars() {
        if letter.is_alphanumeric() || "_:".contains(letter) || letter == '*' && path.ends_with(':')
        {
            path.push(letter);
            continue;
        }
        let whole = prefixes.concat() + &path;
        if letter == '{' && path.ends_with("::") {
            prefixes.push(path.clone());
        } else if !path.is_empty() && whole.contains("::") {
            paths.push(whole.trim_end_matches("::self").split("::").map(String::from).collect());
        }
        if letter == '}' {
            prefixes.pop();
        }
        path.clear();
    }
    paths
}

fn our_source() -> Source {
    Source::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}

#[test]
fn imports_run_down_the_layers() {
    assert_eq!(our_source().upward_imports(), [""; 0]);
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    assert_eq!(our_source().circles(), [""; 0]);
}

#[test]
fn an_upward_import_and_a_circle_are_found_behind_a_re_export() {
    let root = tempfile::tempdir().unwrap();
    for (file, text) in [
        ("ftl/mod.rs", "mod map;\npub use map::Map;"),
        ("ftl/map.rs", "use crate::{nand::Chip, units};\npub struct Map;"),
        ("nand.rs", "pub struct Chip;\nfn f() { assert!(crate::ftl::Map::new()); }"),
        ("units.rs", "// crate::nand::Chip"),
    ] {
        let path = root.path().join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    let source = Source::read(root.path());
    assert_eq!(source.upward_imports(), ["nand imports ftl/map"]);
    assert_eq!(source.circles(), ["ftl/map", "nand"]);
}
