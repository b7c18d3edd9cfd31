//! A small table or matrix as a figure.

use anyhow::Result;

use super::Look;
use super::canvas::{Anchor, INK, Pen, page};
use super::lettering::{LETTERS, further_lines, text_width};
use crate::base::text::{Sheet, markup};
use crate::base::vector::largest;
use crate::base::wording::shortened;

const ROW: f64 = 66.0;

pub(super) fn draw(look: &Look, sheet: &Sheet) -> Result<String> {
    let panels = sheet.groups(2)?;
    // The first row and the first column hold names, which may only look like numbers.
    let cell = |row: &[String], column: usize| match column > 1 && row != sheet.header {
        true => markup::number(&shortened(&row[column], 20)),
        false => shortened(&row[column], 20),
    };
    let cells = || sheet.rows.iter().chain([&sheet.header]);
    let padding = if look.is_narrow() { 30.0 } else { 70.0 };
    let natural =
        |column| padding + largest(cells().map(|row| text_width(&cell(row, column), LETTERS)));
    let widths: Vec<f64> = (1..sheet.header.len()).map(natural).collect();
    let shrink = ((look.width() - 80.0) / widths.iter().sum::<f64>()).min(1.0);
    let total = shrink * widths.iter().sum::<f64>();
    let left = (look.width() - total) / 2.0;
    let titles = look.panel_titles(&panels);
    let heading = further_lines(&titles, look.width() - 20.0);
    page(
        look,
        ROW * sheet.rows.len() as f64 + (3.0 * ROW + heading) * panels.len() as f64,
        |canvas| {
            let mut y = ROW;
            let rule = |y: f64, width| {
                canvas.line(&[[left, y], [left + total, y]], Pen::solid(INK, width))
            };
            for (title, (_, rows)) in titles.iter().zip(&panels) {
                y += heading;
                canvas.title(title, [look.width() / 2.0, y - 10.0], look.width() - 20.0)?;
                rule(y + 0.5 * ROW, 4)?;
                rule(y + 1.5 * ROW, 2)?;
                for row in [sheet.header.as_slice()].iter().chain(rows) {
                    y += ROW;
                    canvas.text(&cell(row, 1), [left + 20.0, y], shrink * LETTERS, Anchor::Left)?;
                    let mut right = left + shrink * widths[0];
                    for (column, width) in (2..row.len()).zip(&widths[1..]) {
                        right += shrink * width;
                        canvas.text(
                            &cell(row, column),
                            [right - 20.0, y],
                            shrink * LETTERS,
                            Anchor::Right,
                        )?;
                    }
                }
                rule(y + 0.5 * ROW, 4)?;
                y += 2.0 * ROW;
            }
            Ok(())
        },
    )
}
