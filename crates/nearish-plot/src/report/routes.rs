//! The part of the report that shows by which routes the cases were infected.

use nearish_io::write::escape_xml;

use crate::ensemble::Ensemble;
use crate::subject::Subject;

/// A table of the shares of the routes, if the model has more than the kernel.
pub(super) fn section(study: &Subject, ensemble: &Ensemble) -> String {
    let model = study.simulations[0].model();
    let routes = [
        ("Kernel", true),
        ("Background", model.has_background()),
        ("Shipments", !model.movements.is_empty()),
    ];
    let shown = || (0..3).filter(|route| routes[*route].1);
    if ensemble.routes.iter().flatten().all(|count| *count == 0) {
        return String::new();
    }
    let row = |(policy, counts): (usize, &[u64; 3])| {
        let name = study.policies.get(policy).map_or("All cases", |(name, _)| name);
        let total = counts.iter().sum::<u64>().max(1) as f64;
        let cells: String = shown()
            .map(|route| format!("<td>{:.1}%</td>", 100.0 * counts[route] as f64 / total))
            .collect();
        format!("<tr><th>{}</th>{cells}</tr>\n", escape_xml(name))
    };
    let header: String = shown().map(|route| format!("<th>{}</th>", routes[route].0)).collect();
    let rows: String = ensemble.routes.iter().enumerate().map(row).collect();
    format!(
        "<h2>Routes</h2>\n<p>The share of the new cases of all runs that each route infected.</p>\n<table>\n<tr><th></th>{header}</tr>\n{rows}</table>\n"
    )
}
