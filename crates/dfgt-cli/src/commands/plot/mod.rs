//! `dfgt plot`, which decides what a table's picture is.
//!
//! `table` reads the rows, with `columns` choosing by their `kinds`, and makes a `dimension` of each
//! column. `scene` gives each panel a `fit` and each axis a view. `drawing` samples them, and
//! `account` says what was done.

mod account;
mod bulk;
mod columns;
mod dimension;
mod drawing;
mod fit;
mod groups;
mod kinds;
mod scene;
mod spread;
mod table;

use std::path::{Path, PathBuf};

use super::chooser::Chooser;
use super::meter::Meter;
use super::{require_density, start_threads};
use crate::args::PlotArgs;
use crate::console::{count, say};
use crate::failure::{Result, despite_closed_pipe};
use crate::input::{has_extension, is_dash};
use crate::output::{Target, print};
use crate::plot::Picture;
use account::Account;
use drawing::Drawing;
use scene::Scene;
use table::Table;

pub fn run(call: &PlotArgs) -> Result<()> {
    let common = &call.common;
    require_density(common.kernel)?;
    Chooser::new(common.kernel, call.shape, false)
        .check_all(std::slice::from_ref(&call.bandwidth))?;
    common.check_overlaps(None, [("--output", call.output.as_ref())])?;
    let mut meter = Meter::start();
    let path = call.output.clone().unwrap_or_else(|| free_name(&common.points));
    let mut target =
        if call.output.is_some() { Target::create(&path)? } else { Target::create_new(&path)? };
    start_threads(common)?;

    let table = Table::load(call)?;
    meter.book("reading");
    let scene = Scene::new(table, call, &mut meter)?;
    meter.book("bandwidth");
    let mut drawing = Drawing::new(&scene, call, &meter);
    let figure = drawing.figure()?;
    let facts = drawing.facts;
    let account = Account { scene: &scene, facts: &facts, call };
    account.notes().iter().for_each(say);

    let table = &scene.table;
    let source = Path::new(&table.data.origin.source).file_name().unwrap_or_default().display();
    let title = format!("{source}: {}", count(table.rows(), "row"));
    let mut names = table.data.origin.axis_names();
    names.extend(table.groups.iter().map(|group| group.name.clone()).chain([title.clone()]));
    target.write(&Picture { title, figure, caption: account.caption() }.render(&path, &names)?)?;
    meter.book("picture");
    let name = path.display().to_string();
    let result = if call.json { account.to_json(&name).to_string() } else { name };
    despite_closed_pipe(print(result + "\n"))?;
    target.commit()?;
    if common.stats {
        meter.report();
    }
    Ok(())
}

/// A name in the current folder that is like the input's, and that nothing has.
fn free_name(input: &Path) -> PathBuf {
    let is_packed =
        ["gz", "zst", "zstd", "zip"].iter().any(|packing| has_extension(input, packing));
    let unpacked = if is_packed { input.with_extension("") } else { input.to_owned() };
    let stem = unpacked.file_stem().filter(|_| !is_dash(input)).unwrap_or("plot".as_ref());
    let mut number = 1;
    loop {
        let mut name = stem.to_owned();
        name.push(if number == 1 { ".png".into() } else { format!("-{number}.png") });
        if Path::new(&name).symlink_metadata().is_err() {
            return name.into();
        }
        number += 1;
    }
}
