//! The `farebox` program. Each subcommand is a module with its `Args` and a `run`.

mod completions;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Builds transit networks and loads them into PostgreSQL.
#[derive(Parser)]
#[command(name = "farebox", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Print a script of shell completions
    Completions(completions::Args),
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Completions(args) => completions::run(&args),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    if let Some(hint) = error.hint {
        eprintln!("hint: {hint}");
    }
    ExitCode::FAILURE
}
