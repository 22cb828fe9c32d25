//! Gathers the manual's Rust blocks. Given a whole page, rustdoc would also compile its indented
//! formulas and commands.

use std::error::Error;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    let (readme, docs) = ("../../README.md", "../../docs");
    println!("cargo::rerun-if-changed={readme}\ncargo::rerun-if-changed={docs}");
    let mut pages = vec![PathBuf::from(readme)];
    for entry in fs::read_dir(docs)? {
        pages.push(entry?.path());
    }
    let mut items = String::new();
    for page in pages.iter().filter(|page| page.extension() == Some("md".as_ref())) {
        let name = page.file_stem().unwrap_or_default().to_string_lossy().replace(['-', '.'], "_");
        let text = fs::read_to_string(page)?;
        let mut lines = text.lines().zip(1..);
        while let Some((fence, number)) = lines.find(|(line, _)| line.starts_with("```rust")) {
            let code = lines.by_ref().map(|(line, _)| line).take_while(|&line| line != "```");
            let block = format!("{fence}\n{}\n```", code.collect::<Vec<_>>().join("\n"));
            writeln!(items, "#[doc = {block:?}] mod {name}_line_{number} {{}}")?;
        }
    }
    if items.is_empty() {
        return Err("the manual has no Rust examples".into());
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("examples.rs"), items)?)
}
