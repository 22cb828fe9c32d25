//! Finding longitude and latitude by their names.

use crate::input::{Content, Sheet};

const LONGITUDE: [&str; 6] = ["longitude", "lon", "lng", "long", "longitud", "lons"];
const LATITUDE: [&str; 4] = ["latitude", "lat", "latitud", "lats"];
/// A column may have this share of cells that no angle could have, such as 999 for "unknown".
const MOST_STRAYS: f64 = 0.1;

/// The words of a name in lower case: `pickupLat_2` has `pickup`, `lat` and `2`.
pub fn words(name: &str) -> Vec<String> {
    let (mut words, mut before) = (Vec::<String>::new(), ' ');
    for symbol in name.chars() {
        let starts_word = !before.is_alphanumeric()
            || (before.is_lowercase() && symbol.is_uppercase())
            || before.is_numeric() != symbol.is_numeric();
        match words.last_mut() {
            _ if !symbol.is_alphanumeric() => {}
            Some(word) if !starts_word => word.extend(symbol.to_lowercase()),
            _ => words.push(symbol.to_lowercase().collect()),
        }
        before = symbol;
    }
    words
}

/// What is left of a name without its word for this coordinate, if it has one.
fn besides(name: &str, coordinate: &[&str]) -> Option<Vec<String>> {
    let mut words = words(name);
    // The word in full may be joined to another, as in `decimallatitude`.
    let is_coordinate =
        |word: &String| coordinate.contains(&&word[..]) || word.ends_with(coordinate[0]);
    let word = words.remove(words.iter().position(is_coordinate)?);
    words
        .extend(word.strip_suffix(coordinate[0]).filter(|rest| !rest.is_empty()).map(String::from));
    // These say where the angle is counted from, so they differ between the two.
    words.retain(|word| !["x", "y", "e", "n", "east", "north"].contains(&&word[..]));
    Some(words)
}

pub fn is_longitude(value: f64) -> bool {
    value.abs() <= 360.0
}

pub fn is_latitude(value: f64) -> bool {
    value.abs() <= 90.0
}

/// Whether the names are those of one place's longitude and latitude, in that order.
pub fn are_named_as_place(longitude: &str, latitude: &str) -> bool {
    besides(longitude, &LONGITUDE).is_some_and(|rest| besides(latitude, &LATITUDE) == Some(rest))
}

/// The longitude and latitude among some columns. Of several pairs, the most plainly named wins.
pub fn find_place(sheet: &Sheet, columns: &[usize]) -> Option<[usize; 2]> {
    let name = |column: usize| &sheet.columns[column].name;
    let holding = |coordinate: &[&str], is_angle: fn(f64) -> bool| {
        let holds = |&column: &usize| {
            let numbers = sheet.cells(column).filter(|value| value.is_finite());
            let strays = numbers.clone().filter(|&value| !is_angle(value));
            matches!(sheet.columns[column].content, Content::Numbers | Content::Measures)
                && besides(name(column), coordinate).is_some()
                && strays.count() as f64 <= MOST_STRAYS * numbers.count() as f64
        };
        Vec::from_iter(columns.iter().copied().filter(holds))
    };
    let (longitudes, latitudes) =
        (holding(&LONGITUDE, is_longitude), holding(&LATITUDE, is_latitude));
    let pairs = longitudes.iter().flat_map(|&x| latitudes.iter().map(move |&y| [x, y]));
    let places = pairs.filter(|&[x, y]| x != y && are_named_as_place(name(x), name(y)));
    places.min_by_key(|&[x, _]| besides(name(x), &LONGITUDE).map(|rest| rest.len()))
}

#[cfg(test)]
mod tests {
    use super::are_named_as_place;

    #[test]
    fn a_place_is_two_names_that_differ_only_in_their_coordinate() {
        for (x, y) in [
            ("LONG", "LAT"),
            ("pickup_lng", "pickup_lat"),
            ("decimalLongitude", "decimalLatitude"),
            ("decimallongitude", "decimallatitude"),
            ("Longitude (°E)", "Latitude (°N)"),
        ] {
            assert!(are_named_as_place(x, y) && !are_named_as_place(y, x), "{x}");
        }
        for (x, y) in [("long_jump", "lat"), ("salon", "flat"), ("start_lon", "end_lat")] {
            assert!(!are_named_as_place(x, y), "{x}");
        }
    }
}
