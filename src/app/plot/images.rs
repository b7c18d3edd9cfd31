//! PNG and PDF, both made from plotters' SVG.

use std::sync::{Arc, LazyLock};

use anyhow::{Context, Result, anyhow};
use krilla::configure::{ConfigurationBuilder, PdfVersion};
use krilla::geom::Size;
use krilla::page::PageSettings;
use krilla::{Document, SerializeSettings};
use krilla_svg::{SurfaceExt, SvgSettings};
use resvg::{tiny_skia, usvg};

use super::{Look, lettering};

/// `svg`, with its text set in the embedded font.
fn parsed(svg: &str) -> Result<usvg::Tree> {
    static FONTS: LazyLock<Arc<usvg::fontdb::Database>> = LazyLock::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(lettering::font().to_vec());
        Arc::new(fonts)
    });
    let options = usvg::Options { fontdb: FONTS.clone(), ..usvg::Options::default() };
    Ok(usvg::Tree::from_str(svg, &options)?)
}

/// The size of `tree` at the style's width, in units of which an inch has so many.
fn size_of(tree: &usvg::Tree, look: &Look, per_inch: f64) -> [f32; 2] {
    let width = (look.inches() * per_inch) as f32;
    [width, width * tree.size().height() / tree.size().width()]
}

pub(super) fn png(svg: &str, look: &Look) -> Result<Vec<u8>> {
    let tree = parsed(svg)?;
    let [width, height] = size_of(&tree, look, look.dots_per_inch());
    let image = tiny_skia::Pixmap::new(width.round() as u32, height.round() as u32);
    let mut image = image.context("the figure is empty")?;
    let zoom = width / tree.size().width();
    resvg::render(&tree, tiny_skia::Transform::from_scale(zoom, zoom), &mut image.as_mut());
    Ok(image.encode_png()?)
}

/// Its lines are vectors, its text is text, and the letters that it uses are embedded.
pub(super) fn pdf(svg: &str, look: &Look) -> Result<Vec<u8>> {
    let tree = parsed(svg)?;
    let [width, height] = size_of(&tree, look, 72.0);
    let size = Size::from_wh(width, height).context("the figure is empty")?;
    // pdfLaTeX warns of a figure whose version is later than its own.
    let configuration = ConfigurationBuilder::new().with_version(PdfVersion::Pdf15).finish();
    let configuration = configuration.map_err(|error| anyhow!("cannot make the PDF: {error:?}"))?;
    let mut document =
        Document::new_with(SerializeSettings { configuration, ..Default::default() });
    let mut page = document.start_page_with(PageSettings::new(size));
    let mut surface = page.surface();
    surface.draw_svg(&tree, size, SvgSettings::default()).context("the figure is empty")?;
    surface.finish();
    page.finish();
    document.finish().map_err(|error| anyhow!("cannot make the PDF: {error:?}"))
}
