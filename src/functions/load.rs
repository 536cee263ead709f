//! `transit_load_network`, and the check that ends every load.

use std::path::Path;

use farebox_store::NetworkFile;

use crate::error::{Code, Error, Result, quoted};
use crate::networks::Stored;
use crate::pg::{Call, Cell, Value, server, spi};
use crate::{tariffs, workers};

pub fn load_network(call: &mut Call) -> Result<()> {
    if !server::may_read_server_files() {
        return Err(Error::new(Code::ERRCODE_INSUFFICIENT_PRIVILEGE, "permission denied to read a file on the server")
            .hint("It takes the role pg_read_server_files. The program farebox load reads the file on your side instead."));
    }
    let (name, path) = (call.required(0, "name")?.text(), call.required(1, "path")?.text());
    let (path, replace) = (Path::new(&path), call.arg(2).is_some_and(Value::boolean));
    let control = workers::control();
    // The image is copied once while it is read.
    let _held = control.reserve(path.metadata().map_or(0, |file| file.len() as usize).saturating_mul(2))?;
    let file = workers::serial(&control, || NetworkFile::read(path))?;
    let window = farebox_store::load_network(&mut spi::Writer, &name, &file, replace)?;
    call.set_result(&window);
    Ok(())
}

/// Refuses an image or a tariff that this server cannot use, and returns the default window.
pub fn check_network(call: &mut Call) -> Result<()> {
    let name = call.required(0, "network")?.text();
    let (mapped, control) = (Stored::find(&name)?.map_privately()?, workers::control());
    let day = mapped.network.default_day().ok_or_else(|| {
        Error::new(Code::ERRCODE_DATA_EXCEPTION, format!("network {} has no day with service", quoted(&name)))
            .hint("Check the feed's calendar.txt and calendar_dates.txt.")
    })?;
    if let Some(tariff) = call.text(1) {
        tariffs::check(&tariff, &mapped, &control)?;
    }
    call.rows().push(&[7, 9].map(|hour| Cell::Timestamp(day.at(hour, 0, 0, 0))));
    Ok(())
}
