//! `nandbed image`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> anyhow::Result<super::Status> {
    anyhow::bail!("this command is not built yet")
}
