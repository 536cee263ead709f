//! `farebox load`: a network file into a database.

use std::path::PathBuf;

use farebox_engine::Result;
use farebox_store::NetworkFile;

use super::Database;

#[derive(clap::Args)]
pub struct Args {
    /// A file that `farebox build` wrote
    network: PathBuf,
    /// What to call the network, its tariff and its scenario
    #[arg(long)]
    name: String,
    /// Replace what has that name; a scenario keeps the settings that were edited
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    database: Database,
}

pub fn run(args: &Args) -> Result<()> {
    let Args { name, .. } = args;
    let file = NetworkFile::read(&args.network)?;
    let window =
        args.database.change(|client| farebox_store::load_network(client, name, &file, args.replace))?;
    match file.tariff {
        Some(_) => println!("Loaded network, tariff and scenario \"{name}\"."),
        None => {
            println!("Loaded network and scenario \"{name}\". It has no tariff, so it routes on time alone.")
        }
    }
    println!("Departure window: {}", window.replace('"', ""));
    if !file.notes.is_empty() {
        println!("Notes on the input: {}, in farebox.load_notes.", file.notes.len());
    }
    Ok(())
}
