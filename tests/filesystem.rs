//! The mounted filesystem as programs see it: the faults that other FUSE filesystems have been
//! reported for, real programs, and the ways in which a mount can end.

mod common;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::PathBuf;
use std::process::Child;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, RenameFlags, renameat_with};
use rustix::io::Errno;
use rustix::process::{Pid, Signal, kill_process};

use crate::common::{Outcome, Sandbox, has_mount, wait_until};

/// A child that one test starts would briefly hold another's files open.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// `nandbed mount` on a 16 MiB image, in a folder of its own.
struct Mount {
    daemon: Child,
    dir: PathBuf,
    home: Sandbox,
    _turn: MutexGuard<'static, ()>,
}

impl Mount {
    fn new() -> Self {
        let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
        let home = Sandbox::new();
        let dir = home.path("mount point");
        fs::create_dir(&dir).unwrap();
        Self { daemon: start_daemon(&home), dir, home, _turn }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    fn open(&self, name: &str) -> File {
        File::options().read(true).write(true).create_new(true).open(self.path(name)).unwrap()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn free_bytes(&self) -> u64 {
        let usage = rustix::fs::statvfs(&self.dir).unwrap();
        usage.f_bavail * usage.f_frsize
    }

    /// Runs a script in the mount, with a folder of the host as `$HOME`, and returns its output.
    fn shell(&self, script: &str) -> String {
        self.home.shell(&format!("export HOME=$PWD; cd 'mount point'; {script}")).exits(0).stdout
    }

    fn is_mounted(&self) -> bool {
        has_mount(self.home.root())
    }

    fn unmount(&self, dir: &str) -> Outcome {
        self.home.command("unmount").arg(dir).output().unwrap().into()
    }

    fn signal(&mut self, signal: Signal) -> bool {
        kill_process(Pid::from_child(&self.daemon), signal).unwrap();
        self.daemon.wait().unwrap().success()
    }

    fn start_again(&mut self) {
        self.daemon = start_daemon(&self.home);
    }

    fn remount(&mut self) {
        self.unmount("mount point").exits(0);
        assert!(self.daemon.wait().unwrap().success());
        self.start_again();
    }

    fn report(&self) -> serde_json::Value {
        self.home.json("report.json")
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        let _ = self.daemon.kill().and_then(|()| self.daemon.wait());
        self.unmount("mount point");
    }
}

fn start_daemon(home: &Sandbox) -> Child {
    let flags = "--capacity 16M --buffer 256K --image flash.img --json report.json";
    let mut daemon = home.spawn(&format!("mount {flags} 'mount point'"));
    wait_until(|| has_mount(home.root()) || daemon.try_wait().unwrap().is_some());
    assert!(has_mount(home.root()), "cannot mount: {:?}", daemon.wait_with_output());
    daemon
}

#[test]
fn an_open_file_outlives_its_name_and_its_directory() {
    let mount = Mount::new();
    let empty = mount.free_bytes();
    fs::create_dir(mount.path("dir")).unwrap();
    let handles = ["dir/unlinked", "dir/renamed", "dir/replaced"].map(|name| mount.open(name));
    handles.iter().for_each(|file| file.write_all_at(&[1; 1 << 20], 0).unwrap());
    mount.shell("cd dir; rm unlinked; mv renamed replaced; mv replaced ..; cd ..; rmdir dir");
    for file in &handles {
        let mut bytes = [0; 3];
        file.write_all_at(&[2], 1).unwrap();
        file.sync_all().unwrap();
        file.read_exact_at(&mut bytes, 0).unwrap();
        assert_eq!(bytes, [1, 2, 1]);
    }
    assert_eq!(handles.each_ref().map(|file| file.metadata().unwrap().nlink()), [0, 1, 0]);
    assert_eq!(mount.free_bytes(), empty - (3 << 20));
    drop(handles);
    assert_eq!(mount.free_bytes(), empty - (1 << 20));
}

#[test]
fn deleting_while_listing_shows_every_other_entry_exactly_once() {
    let mount = Mount::new();
    let mut unseen: BTreeSet<String> = (0..4000).map(|n| format!("entry-{n:04}")).collect();
    unseen.iter().for_each(|name| drop(mount.open(name)));
    let mut deleted_ahead = BTreeSet::new();
    for entry in fs::read_dir(&mount.dir).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if deleted_ahead.remove(&name) {
            continue;
        }
        assert!(unseen.remove(&name), "{name} came twice");
        fs::remove_file(mount.path(&name)).unwrap();
        if let Some(ahead) = unseen.pop_last() {
            fs::remove_file(mount.path(&ahead)).unwrap();
            deleted_ahead.insert(ahead);
        }
    }
    assert_eq!(unseen, BTreeSet::new());
}

#[test]
fn rename_honours_exchange_and_noreplace() {
    let mut mount = Mount::new();
    mount.shell("printf A > a; mkdir b; printf B > b/inside");
    let rename = |from, to, how| renameat_with(CWD, mount.path(from), CWD, mount.path(to), how);
    assert_eq!(rename("b/inside", "a", RenameFlags::NOREPLACE), Err(Errno::EXIST));
    assert_eq!(rename("a", "c", RenameFlags::EXCHANGE), Err(Errno::NOENT));
    assert!(rename("a", "c", RenameFlags::WHITEOUT).is_err());
    assert_eq!(rename("a", "b", RenameFlags::EXCHANGE), Ok(()));
    assert_eq!(rename("b", "c", RenameFlags::NOREPLACE), Ok(()));
    mount.remount();
    assert_eq!(mount.shell("ls; cat a/inside c"), "a\nc\nBA");
}

#[test]
fn write_itself_says_that_the_disk_is_full_and_df_agrees() {
    let mount = Mount::new();
    let (mut file, promised) = (mount.open("all"), mount.free_bytes());
    let error = (0..).find_map(|_| file.write_all(&[7; 50_000]).err()).unwrap();
    assert_eq!(error.kind(), ErrorKind::StorageFull);
    assert_eq!((file.metadata().unwrap().len(), mount.free_bytes()), (promised, 0));
    file.sync_all().unwrap();
    drop(file);
    assert_eq!(mount.shell("mv all renamed; rm renamed; seq 99999 > n; tail -1 n"), "99999\n");
}

#[test]
fn old_bytes_never_return() {
    let mut mount = Mount::new();
    mount.shell(
        "for f in shrunk emptied; do head -c 20000 /dev/zero | tr '\\0' x > $f; sync $f; done
         truncate -s 10 shrunk; printf y > emptied; truncate -s 20000 shrunk emptied",
    );
    for _ in 0..2 {
        assert!(mount.read("shrunk") == [&b"xxxxxxxxxx"[..], &[0; 19_990]].concat());
        assert!(mount.read("emptied") == [&b"y"[..], &[0; 19_999]].concat());
        mount.remount();
    }
}

#[test]
fn times_set_on_an_open_file_survive_its_close() {
    let mut mount = Mount::new();
    mount.shell(
        "mkdir ~/source; seq 9999 > ~/source/n; touch -d @1000000000 ~/source/n ~/source
         cp -pr ~/source cp; mkdir tar; tar -cC ~/source . | tar -xC tar; rsync -a ~/source/ rsync",
    );
    for _ in 0..2 {
        assert_eq!(mount.shell("stat -c %Y {cp,tar,rsync}/{.,n} | uniq"), "1000000000\n");
        mount.remount();
    }
}

#[test]
fn closing_a_duplicate_is_not_the_last_close() {
    let mount = Mount::new();
    let first = mount.open("file");
    let (mut second, mut bytes) = (first.try_clone().unwrap(), [0; 4]);
    fs::remove_file(mount.path("file")).unwrap();
    drop(first);
    second.write_all(b"data").unwrap();
    second.read_exact_at(&mut bytes, 0).unwrap();
    assert_eq!(&bytes, b"data");
}

#[test]
fn ctrl_c_unmounts_and_commits_even_with_a_file_open() {
    let mut mount = Mount::new();
    let mut straggler = mount.open("file");
    straggler.write_all(b"unsynced").unwrap();
    assert!(mount.signal(Signal::INT) && !mount.is_mounted());
    assert_eq!(straggler.write(b"late").unwrap_err().kind(), ErrorKind::NotConnected);
    mount.start_again();
    assert_eq!(mount.read("file"), b"unsynced");
}

#[test]
fn unmount_clears_the_mount_of_a_killed_daemon() {
    let mut mount = Mount::new();
    mount.shell("seq 70000 > n; sync n");
    let _straggler = File::open(mount.path("n")).unwrap();
    assert!(!mount.signal(Signal::KILL) && mount.is_mounted());
    mount.unmount("mount point/").exits(0);
    assert!(!mount.is_mounted());
    mount.start_again();
    assert_eq!(mount.shell("tail -1 n"), "70000\n");
}

#[test]
fn a_write_with_o_sync_or_o_dsync_is_durable_and_a_plain_one_is_not() {
    let mut mount = Mount::new();
    mount.shell("for flag in noatime sync dsync; do echo data | dd of=$flag oflag=$flag; done");
    mount.signal(Signal::KILL);
    mount.unmount("mount point").exits(0);
    mount.start_again();
    assert_eq!(mount.shell("stat -c %s noatime sync dsync"), "0\n5\n5\n");
}

#[test]
fn unmount_refuses_a_busy_mount_and_anything_that_is_not_a_mount_of_ours() {
    let mount = Mount::new();
    fs::create_dir(mount.path("inside")).unwrap();
    let _user = mount.open("file");
    for (dir, reason) in [
        ("mount point", "has a file open"),
        ("mount point/inside", "not a nandbed mount"),
        (".", "not a nandbed mount"),
    ] {
        let refusal = mount.unmount(dir);
        assert!(refusal.status != 0 && refusal.stderr.contains(reason), "{}", refusal.stderr);
        assert!(mount.is_mounted());
    }
}

#[test]
fn a_file_that_is_replaced_over_and_over_can_always_be_read_whole() {
    let (mount, done) = (Mount::new(), AtomicBool::new(false));
    let (path, next) = (mount.path("file"), mount.path("next"));
    fs::write(&path, "version 0000").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for version in 0..3000 {
                fs::write(&next, format!("version {version:04}")).unwrap();
                fs::rename(&next, &path).unwrap();
            }
            done.store(true, Ordering::Relaxed);
        });
        while !done.load(Ordering::Relaxed) {
            assert_eq!(fs::read(&path).unwrap().len(), 12);
        }
    });
}

#[test]
fn a_file_can_be_written_before_it_has_a_name() {
    let mut mount = Mount::new();
    let file = rustix::fs::open(&mount.dir, OFlags::TMPFILE | OFlags::RDWR, Mode::RWXU).unwrap();
    rustix::io::write(&file, b"data").unwrap();
    rustix::fs::fsync(&file).unwrap();
    let handle = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
    rustix::fs::linkat(CWD, handle, CWD, mount.path("named"), AtFlags::SYMLINK_FOLLOW).unwrap();
    drop(file);
    mount.remount();
    assert_eq!(mount.read("named"), b"data");
    assert!(mount.report()["files"].to_string().contains("\"named\""));
}

#[test]
fn sqlite_works_in_both_journal_modes() {
    let mut mount = Mount::new();
    for mode in ["delete", "wal"] {
        let script = format!(
            "sqlite3 {mode}.db 'pragma journal_mode={mode}' 'create table t(k, v)'
             for writer in 1 2; do
               seq -f 'insert into t values(%g, randomblob(900));' 200 |
                 sqlite3 -bail -cmd '.timeout 60000' {mode}.db &
             done
             wait"
        );
        assert_eq!(mount.shell(&script).trim(), mode);
        mount.remount();
        let script = format!("sqlite3 {mode}.db 'pragma integrity_check' 'select sum(k) from t'");
        assert_eq!(mount.shell(&script), "ok\n40200\n");
    }
}

#[test]
fn git_and_tar_work() {
    let mut mount = Mount::new();
    mount.shell(
        "git config --global user.name tester; git config --global user.email tester@example.com
         git init -q work; cd work; ln -s 1 link
         for n in $(seq 20); do seq ${n}000 > $n; git add .; git commit -qm $n; done
         git gc -q; git checkout -q HEAD~10; cd ..; git clone -q work clone; tar -czf all.tgz work",
    );
    mount.remount();
    let script = "tar -dzf all.tgz; rm -r -f work; tar -xzf all.tgz
        for copy in work clone; do git -C $copy fsck --strict; git -C $copy status -s; done
        git -C clone rev-list --count HEAD; tail -1 work/link";
    assert_eq!(mount.shell(script), "10\n1000\n");
}

#[test]
fn a_compiled_program_runs_and_the_report_says_that_it_was_mapped() {
    let mut mount = Mount::new();
    let source = "#include <stdio.h>\nint main(void) { return puts(\"compiled\") < 0; }\n";
    fs::write(mount.path("main.c"), source).unwrap();
    assert_eq!(mount.shell("cp main.c copy.c; wc -l < copy.c"), "2\n");
    mount.remount();
    assert!(!mount.report()["warnings"].to_string().contains("mapped"));
    assert_eq!(mount.shell("TMPDIR=$PWD cc main.c -o main; ./main"), "compiled\n");
    mount.remount();
    assert!(mount.report()["warnings"].to_string().contains("mapped"));
}
