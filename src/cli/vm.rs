//! `nandbed vm`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args, _: &crate::policy::Registry) -> anyhow::Result<super::Status> {
    anyhow::bail!("this command is not built yet")
}
