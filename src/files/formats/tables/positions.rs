//! Tables of node positions, as of a wireless sensor network: nodes within a radius are linked.

use anyhow::Result;
use foldhash::HashSet;

use super::columns::{Top, column_named};
use crate::base::error::refuse;
use crate::base::text::{Row, Table, is_integer, is_number, unguarded};
use crate::base::wording::quoted;
use crate::files::formats::{Builder, Format, ReadOptions, Reader};
use crate::network::graph::generate::within_radius;

pub(crate) const FORMAT: Format = Format {
    name: "positions",
    flags: &["--radius"],
    reader: Reader::Table(|_, options, _| Ok(options.radius.is_some()), read),
};

const EARTH_RADIUS_IN_METRES: f64 = 6_371_000.0;
const LONGITUDE: &[&str] = &["longitude", "lon", "lng", "long"];
const LATITUDE: &[&str] = &["latitude", "lat"];
const NAME: &[&str] = &["name", "id", "node", "nodeid", "label", "sensor", "sensorid", "moteid"];

/// The columns of x, y and perhaps z, if `header` names them.
fn axis_columns(header: &Row) -> Option<Vec<usize>> {
    let find = |axis: &str| {
        let words = ["", "location", "loc", "pos", "position", "coord", "coordinate", "m"];
        let names: Vec<String> = words
            .iter()
            .flat_map(|word| [format!("{axis}{word}"), format!("{word}{axis}")])
            .collect();
        column_named(header, &names.iter().map(String::as_str).collect::<Vec<_>>())
    };
    Some([find("x")?, find("y")?].into_iter().chain(find("z")).collect())
}

fn globe_columns(header: &Row) -> Option<Vec<usize>> {
    Some(vec![column_named(header, LONGITUDE)?, column_named(header, LATITUDE)?])
}

fn names_positions(row: &Row) -> bool {
    !row.cells().any(is_number) && (axis_columns(row).is_some() || globe_columns(row).is_some())
}

/// Whether no two sampled rows start alike, as when the first column names the nodes.
fn starts_with_ids(top: &Top) -> bool {
    let ids: HashSet<&str> = top.body.iter().map(|row| row.get(0)).collect();
    ids.len() == top.body.len() && ids.iter().all(|id| is_integer(id) || !is_number(id))
}

/// Keeps a table of positions from being taken for edges without a word.
pub(crate) fn warn_of_lookalike(table: &Table, top: &Top, notices: &mut Vec<String>) -> Result<()> {
    const CHOICE: &str = "--radius R links the nodes within R of each other";
    let is_fraction =
        |cell: &str| table.numbers.parse(cell).is_ok_and(|value| value.fract() != 0.0);
    let fraction = top.body.iter().find(|row| row.cells().take(2).any(is_fraction));
    let is_text = |row: &Row| !is_number(row.get(1));
    let named = top.header.as_ref().filter(|header| names_positions(header));
    if let Some(row) = named.or(fraction.filter(|_| !top.body.iter().any(is_text))) {
        refuse!(
            "line {}: this looks like positions rather than edges. {CHOICE}; --format edge-list \
             reads the first two columns as node names",
            row.line
        );
    }
    let varies = top.body.iter().any(|row| row.get(2) != top.body[0].get(2));
    if top.body.len() > 3
        && starts_with_ids(top)
        && top.is_numeric(1)
        && top.is_numeric(2)
        && varies
    {
        notices.push(format!(
            "read as weighted edges, though the rows could be `name x y`: {CHOICE}, and --format \
             edge-list confirms the edges"
        ));
    }
    Ok(())
}

fn read(table: &Table, options: &ReadOptions, builder: &mut Builder) -> Result<()> {
    let Some(radius) = options.radius else {
        refuse!("positions need --radius R, the distance up to which two nodes are linked");
    };
    let known = |row: &Row, _: &[Row]| names_positions(row);
    let top = Top::find(table, options.header, known, &mut builder.reading.notices);
    let named_axes = top.header.as_ref().and_then(axis_columns);
    let globe = top.header.as_ref().and_then(globe_columns).filter(|_| named_axes.is_none());
    let on_globe = globe.is_some();
    let axes = match named_axes.or(globe) {
        Some(axes) => axes,
        None => unnamed_axes(table, &top, builder)?,
    };
    let name_column = top.column(NAME).or_else(|| (!axes.contains(&0)).then_some(0));
    if on_globe {
        builder.notice("the positions are longitude and latitude, so the radius is in metres");
    }

    let (mut points, mut drawn) = (Vec::new(), Vec::new());
    table.for_each_row(top.skip, |row| {
        let numbered = (points.len() + 1).to_string();
        let name = name_column.map_or(numbered.as_str(), |column| unguarded(row.get(column)));
        if (builder.node(name)? as usize) < points.len() {
            refuse!("{} has a second position; give each node one row", quoted(name));
        }
        let mut point = [0.0; 3];
        for (value, &column) in point.iter_mut().zip(&axes) {
            *value = table.numbers.parse(row.get(column))?;
        }
        drawn.push([point[0], point[1]]);
        points.push(if on_globe { on_sphere(point) } else { point });
        Ok(())
    })?;
    let reach = match on_globe {
        // The chord under an arc of that length.
        true => {
            2.0 * (radius / (2.0 * EARTH_RADIUS_IN_METRES)).min(std::f64::consts::FRAC_PI_2).sin()
        }
        false => radius,
    };
    for ends in within_radius(&points, reach)? {
        builder.link(ends, None)?;
    }
    builder.positions = Some(drawn);
    Ok(())
}

fn unnamed_axes(table: &Table, top: &Top, builder: &mut Builder) -> Result<Vec<usize>> {
    let (axes, meaning) = match table.usual_width() {
        2 => return Ok(vec![0, 1]),
        3 if starts_with_ids(top) || !top.is_numeric(0) => (vec![1, 2], "name x y"),
        3 => (vec![0, 1, 2], "x y z"),
        4 => (vec![1, 2, 3], "name x y z"),
        width => {
            refuse!("cannot tell the positions among {width} columns; add a header with x and y")
        }
    };
    builder
        .notice(format!("read the columns as `{meaning}`; a header with x and y says otherwise"));
    Ok(axes)
}

fn on_sphere([longitude, latitude, _]: [f64; 3]) -> [f64; 3] {
    let (east, north) = (longitude.to_radians(), latitude.to_radians());
    [north.cos() * east.cos(), north.cos() * east.sin(), north.sin()]
}
