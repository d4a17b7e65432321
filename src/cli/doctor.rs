//! `nandbed doctor`: what this machine lacks, and how to get it.

use nandbed_capture::MemoryTool;

use super::{Status, output};
use crate::vm;

/// One thing that some commands need, and where it is or how to get it.
type Finding = (&'static str, Result<String, String>);

pub fn run() -> anyhow::Result<Status> {
    let fuse = nandbed_fuse::probe();
    let [guest, raw_guest] = [vm::requirements(), vm::raw_requirements()].map(|needs| {
        let needs = needs.into_iter();
        needs.map(|need| (need.name, need.found.map(|path| path.display().to_string()))).collect()
    });
    let tools = [("nandbed's Valgrind tool", MemoryTool::Fast), ("lackey", MemoryTool::Lackey)];
    let usable = |(name, tool): (_, MemoryTool)| {
        (name, tool.check().map(|()| "ready".to_owned()).map_err(|why| why.to_string()))
    };
    let groups: [(&str, Vec<Finding>); _] = [
        (
            "run, mount and crashtest",
            vec![("FUSE", fuse.map(|()| "this user can mount".to_owned()))],
        ),
        ("trace memory, either of", tools.map(usable).into()),
        ("--fs ubifs, jffs2 and none, besides what any guest needs", raw_guest),
        ("vm and crashtest --fs", guest),
    ];
    let mut text = "replay, compare, serve and the other commands need nothing.\n".to_owned();
    for (commands, findings) in groups {
        text += &format!("\nFor {commands}:\n");
        for (name, found) in findings {
            text += &match found {
                Ok(place) => format!("  ok       {name}: {place}\n"),
                Err(hint) => format!("  MISSING  {name}: {hint}\n"),
            };
        }
    }
    text += &match vm::check_kvm() {
        Ok(()) => "  ok       KVM, which makes guests faster\n".to_owned(),
        Err(why) => format!("  optional KVM cannot work, so guests are emulated: {why}\n"),
    };
    output::print(&text)?;
    Ok(Status::SUCCESS)
}
