//! Archives in cpio's "newc" format, which the kernel unpacks as its first root.

#[derive(Default)]
pub struct Cpio(Vec<u8>);

impl Cpio {
    pub fn folder(&mut self, name: &str) {
        self.add(name, libc::S_IFDIR, &[]);
    }

    pub fn file(&mut self, name: &str, data: &[u8]) {
        self.add(name, libc::S_IFREG, data);
    }

    fn add(&mut self, name: &str, kind: u32, data: &[u8]) {
        let (mode, links) = (kind | 0o755, 1);
        let (size, name_size) = (data.len() as u32, name.len() as u32 + 1);
        let fields = [0, mode, 0, 0, links, 0, size, 0, 0, 0, 0, name_size, 0];
        let header = fields.map(|field| format!("{field:08x}")).concat();
        for part in [format!("070701{header}{name}\0").as_bytes(), data] {
            self.0.extend_from_slice(part);
            self.0.resize(self.0.len().next_multiple_of(4), 0);
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.add("TRAILER!!!", 0, &[]);
        self.0
    }
}
