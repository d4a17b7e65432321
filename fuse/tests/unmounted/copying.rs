//! Copying folders in and out.

use std::fs::{self, File, Permissions};
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, symlink};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use nandbed_fuse::{Changes, Ino, Kind};

use crate::{find, formatted, get, make, put};

#[test]
fn a_folder_comes_back_with_its_modes_times_links_and_holes() {
    let temp = tempfile::tempdir().unwrap();
    let (from, to) = (temp.path().join("from"), temp.path().join("new/to"));
    fs::create_dir_all(from.join("folder/empty")).unwrap();
    fs::write(from.join("folder/naïve name"), "text").unwrap();
    fs::hard_link(from.join("folder/naïve name"), from.join("twin")).unwrap();
    symlink("nowhere", from.join("link")).unwrap();
    UnixListener::bind(from.join("socket")).unwrap();
    let sparse = File::create(from.join("sparse")).unwrap();
    sparse.write_all_at(b"middle", 1 << 30).unwrap();
    sparse.set_len(1 << 31).unwrap();
    sparse.set_modified(UNIX_EPOCH + Duration::new(1_000_000_000, 123)).unwrap();
    fs::set_permissions(from.join("twin"), Permissions::from_mode(0o451)).unwrap();
    fs::set_permissions(from.join("folder/empty"), Permissions::from_mode(0o550)).unwrap();

    let mut fs = formatted(4 << 20);
    // The second time round, everything is already there.
    for _ in 0..2 {
        fs.copy_in(&from).unwrap();
        fs.copy_out(&to).unwrap();
    }

    let describe = |path: &Path| {
        let file = fs::symlink_metadata(path).unwrap();
        (file.mode(), file.modified().unwrap(), file.nlink(), file.len())
    };
    for path in ["folder", "folder/empty", "folder/naïve name", "twin", "link", "socket", "sparse"]
    {
        assert_eq!(describe(&from.join(path)), describe(&to.join(path)), "{path}");
    }
    assert_eq!(fs::read(to.join("twin")).unwrap(), b"text");
    assert_eq!(fs::read_link(to.join("link")).unwrap(), Path::new("nowhere"));
    let (sparse, mut middle) = (File::open(to.join("sparse")).unwrap(), [1; 8]);
    sparse.read_exact_at(&mut middle, (1 << 30) - 1).unwrap();
    assert_eq!(&middle, b"\0middle\0");
    assert!(sparse.metadata().unwrap().blocks() < 1 << 13);
}

#[test]
fn copying_out_replaces_symbolic_links_and_never_follows_them() {
    let temp = tempfile::tempdir().unwrap();
    let (out, elsewhere) = (temp.path().join("out"), temp.path().join("elsewhere"));
    fs::create_dir(&out).unwrap();
    fs::create_dir(&elsewhere).unwrap();
    fs::write(elsewhere.join("file"), "precious").unwrap();
    symlink(elsewhere.join("file"), out.join("file")).unwrap();
    symlink(&elsewhere, out.join("folder")).unwrap();

    let mut fs = formatted(1 << 20);
    put(&mut fs, "file", b"new");
    let folder = make(&mut fs, Ino::ROOT, "folder", Kind::Directory);
    make(&mut fs, folder, "file", Kind::File);
    fs.copy_out(&out).unwrap();
    assert_eq!(fs::read(elsewhere.join("file")).unwrap(), b"precious");
    assert_eq!(fs::read(out.join("file")).unwrap(), b"new");
    assert_eq!(fs::read(out.join("folder/file")).unwrap(), b"");
}

#[test]
fn a_copy_with_a_new_owner_is_not_set_user_id() {
    let (temp, mut fs) = (tempfile::tempdir().unwrap(), formatted(1 << 20));
    let ino = put(&mut fs, "program", b"");
    let changes = Changes { permissions: Some(0o6755), uid: Some(54321), ..Changes::default() };
    fs.set_attributes(ino, changes).unwrap();
    fs.copy_out(temp.path()).unwrap();
    assert_eq!(fs::metadata(temp.path().join("program")).unwrap().mode() & 0o7777, 0o755);
}

#[test]
fn errors_name_the_path_and_no_folder_is_replaced_by_a_file() {
    let (temp, mut fs) = (tempfile::tempdir().unwrap(), formatted(1 << 20));
    fs::write(temp.path().join("big"), vec![1; 2 << 20]).unwrap();
    let error = fs.copy_in(temp.path()).unwrap_err().to_string();
    assert!(error.ends_with("big\": no space left on the device"), "{error}");
    let error = fs.copy_in(&temp.path().join("absent")).unwrap_err().to_string();
    assert!(error.contains("absent\": No such file"), "{error}");

    let mut fs = formatted(1 << 20);
    put(&mut fs, "clash", b"file");
    fs::create_dir_all(temp.path().join("clash/inside")).unwrap();
    assert!(fs.copy_out(temp.path()).unwrap_err().to_string().contains("clash"));
    assert!(temp.path().join("clash/inside").exists());
    assert_eq!((get(&mut fs, "clash"), find(&fs, "clash")), (b"file".into(), Ino(2)));
}
