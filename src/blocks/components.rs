//! The connected components of columns that links join.

/// Writes the number of each column's component to `labels`, and returns their count. The columns must be sorted.
pub(super) fn number_components(
    columns: &[usize],
    links: impl Iterator<Item = impl Iterator<Item = usize>>,
    labels: &mut [usize],
) -> usize {
    fn root(parents: &mut [usize], mut column: usize) -> usize {
        while parents[column] != column {
            parents[column] = parents[parents[column]];
            column = parents[column];
        }
        column
    }
    columns.iter().for_each(|&column| labels[column] = column);
    for link in links {
        link.reduce(|first, second| {
            let (first, second) = (root(labels, first), root(labels, second));
            labels[first.max(second)] = first.min(second);
            first
        });
    }
    // A parent comes before its children, so it has its number by the time they ask.
    let mut count = 0;
    for &column in columns {
        let is_root = labels[column] == column;
        labels[column] = if is_root { count } else { labels[labels[column]] };
        count += usize::from(is_root);
    }
    count
}
