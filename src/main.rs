//! The `nandbed` command, with the built-in policies.

fn main() -> std::process::ExitCode {
    nandbed::main(nandbed::Registry::default())
}
