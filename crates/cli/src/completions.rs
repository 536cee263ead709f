//! `farebox completions`.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;
use farebox_engine::{Error, ErrorKind, Result};

#[derive(clap::Args)]
pub struct Args {
    shell: Shell,
}

pub fn run(args: &Args) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut crate::Cli::command(), "farebox", &mut script);
    std::io::stdout().write_all(&script).map_err(|e| Error::new(ErrorKind::Io, e.to_string()))
}
