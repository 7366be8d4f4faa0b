//! Puts the points in tree order, by median splits that fall on the boundaries of subtrees.

mod grid;
mod ranks;
mod select;

use std::ops::Range;

use self::grid::distribute;
use self::ranks::Ranks;
pub(crate) use self::select::partition;
use self::select::select;
use super::site::{Site, SplitAxis, middle};
use crate::parallel::{self, PIECE, tabulate};
use crate::space::Bounds;
use crate::threads::checkpoint;
use crate::{Points, Result, Space};

/// The points with these `ids` in tree order, with room for padding, and the box around them.
pub(super) fn sites<const D: usize>(
    points: &Points,
    ids: Range<usize>,
    split_axis: SplitAxis<D>,
) -> Result<(Vec<Site<D>>, Bounds<D>)> {
    let (space, dimension) = (points.space(), points.dimension());
    let flat = &points.coordinates()[ids.start * dimension..ids.end * dimension];
    let is_inside = |period: &[f64]| {
        flat.chunks_exact(dimension).all(|point| {
            point.iter().zip(period).all(|(x, l)| (0.0..=*l).contains(x) || l.is_infinite())
        })
    };
    // The grid needs coordinates in which points that are near each other have similar values.
    let distributed = match (space, dimension) {
        _ if ids.len() <= 2 * ranks::MOST => None,
        (Space::Hyperbolic, _) | (_, 4..) => None,
        (Space::Torus(period), _) if !is_inside(period) => None,
        (Space::Sphere, _) => distribute::<2, D>(flat.as_chunks().0, ids.start, |degrees| {
            [libm::cos((degrees.low[1] + degrees.side(1) / 2.0).to_radians()), 1.0]
        })?,
        (_, 1) => distribute::<1, D>(flat.as_chunks().0, ids.start, |_| [1.0])?,
        (_, 2) => distribute::<2, D>(flat.as_chunks().0, ids.start, |_| [1.0; 2])?,
        _ => distribute::<3, D>(flat.as_chunks().0, ids.start, |_| [1.0; 3])?,
    };
    let (mut sites, parts) = distributed.unwrap_or_else(|| {
        let site = |id: usize| Site::new(points.point(id), id);
        (tabulate(ids.len(), |number| site(ids.start + number)), vec![ids.len()])
    });
    let mut rest = &mut sites[..];
    let parts = parts.into_iter().filter_map(|len| rest.split_off_mut(..len)).collect();
    let are_places = match space {
        Space::MaxTorus(_) => flat.iter().fold(true, |all, x| all & (0.0..1.0).contains(x)),
        _ => *space == Space::Euclidean,
    };
    let embed = |sites: &mut [Site<D>]| {
        if !are_places {
            parallel::map(sites.chunks_mut(PIECE), |sites| {
                for site in sites {
                    *site = Site::new(&space.embed(&{ site.at }[..dimension]), site.id as usize);
                }
            });
        }
    };
    let bounds = arrange(parts, split_axis, &embed)?;
    Ok((sites, bounds))
}

/// Splits each of the `parts` recursively, until every run of 16, 256, 4096, ... sites is a compact
/// cell. Each part is first passed to `prepare`. Returns the box around all sites.
///
/// The splits are by rank, so coincident points cannot stall them.
pub(super) fn arrange<const D: usize>(
    parts: Vec<&mut [Site<D>]>,
    split_axis: SplitAxis<D>,
    prepare: &(dyn Fn(&mut [Site<D>]) + Sync),
) -> Result<Bounds<D>> {
    let cut = parallel::try_map(parts, |part| {
        prepare(part);
        cut(part, split_axis)
    })?;
    let mut pieces: Vec<_> = cut.into_iter().flatten().collect();
    // The pieces of a task share their buffers.
    let size = pieces.len() / (4 * crate::parallel::thread_count()) + 1;
    let bounds = parallel::try_map(pieces.chunks_mut(size), |pieces| {
        let mut ranks = Ranks::new(split_axis);
        let arrange = |all: Bounds<D>, piece: &mut &mut [Site<D>]| {
            checkpoint().map(|()| all.join(ranks.arrange(piece)))
        };
        pieces.iter_mut().try_fold(Bounds::EMPTY, arrange)
    })?;
    Ok(bounds.into_iter().fold(Bounds::EMPTY, Bounds::join))
}

/// Splits `sites` until the pieces fit the cache.
fn cut<const D: usize>(
    sites: &mut [Site<D>],
    split_axis: SplitAxis<D>,
) -> Result<Vec<&mut [Site<D>]>> {
    let len = sites.len();
    if len <= ranks::MOST {
        return Ok(vec![sites]);
    }
    checkpoint()?;
    // The axis affects speed alone, so a sample may choose it.
    let sample = sites.iter().step_by(len.isqrt() / 2);
    select(sites, middle(len), split_axis(&Bounds::around(sample.map(|site| site.at))));
    let (low, high) = sites.split_at_mut(middle(len));
    let halves = parallel::try_map([low, high], |half| cut(half, split_axis))?;
    Ok(halves.into_iter().flatten().collect())
}
