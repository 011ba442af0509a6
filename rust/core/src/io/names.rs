//! What the names of columns and the comments above them say. Names are compared as keys: in lower case, with letters
//! and digits only.

#[rustfmt::skip]
pub const SOURCE_NAMES: [&str; 14] = ["source", "from", "src", "sourceid", "sourcenode", "sourcename", "fromnode",
    "fromnodeid", "fromid", "startid", "origin", "sender", "tail", "ego"];
#[rustfmt::skip]
pub const TARGET_NAMES: [&str; 18] = ["target", "to", "dst", "tgt", "trg", "targetid", "targetnode", "targetname",
    "tonode", "tonodeid", "toid", "endid", "destination", "dest", "receiver", "recipient", "head", "alter"];
#[rustfmt::skip]
pub const WEIGHT_NAMES: [&str; 16] = ["weight", "weights", "edgeweight", "linkweight", "w", "wt", "value", "strength",
    "count", "freq", "frequency", "flow", "score", "combinedscore", "similarity", "n"];
/// What programs write for a missing value, in lower case.
pub const MISSING_WORDS: [&str; 8] = ["", "na", "n/a", "nan", "null", "none", "#n/a", "<na>"];

#[rustfmt::skip]
const PAIRS: [[&str; 2]; 8] = [["i", "j"], ["u", "v"], ["start", "end"], ["parent", "child"], ["citing", "cited"],
    ["left", "right"], ["caller", "callee"], ["subject", "object"]];
/// Affixes of the two ends, and the one that would make them a series.
#[rustfmt::skip]
const AFFIXES: [[&str; 3]; 11] = [["1", "2", "3"], ["a", "b", "c"], ["x", "y", "z"], ["source", "target", "?"],
    ["from", "to", "?"], ["src", "dst", "?"], ["origin", "destination", "?"], ["origin", "dest", "?"],
    ["sender", "receiver", "?"], ["start", "end", "?"], ["head", "tail", "?"]];

pub fn name_key(name: &str) -> String {
    name.to_lowercase().chars().filter(|letter| letter.is_alphanumeric()).collect()
}

fn ends_with(key: &str, endings: &str) -> bool {
    endings.split(' ').any(|ending| key.ends_with(ending))
}

/// Whether a column of this name holds times. `times` is a count.
pub fn is_time_name(key: &str) -> bool {
    ["t", "ts", "when", "epoch"].contains(&key)
        || ends_with(key, "time timestamp date year month week day hour edat")
        || (key.starts_with("time") && key != "times")
        || key.starts_with("date")
}

/// Whether numbers under this name may say how strong a link is.
pub fn may_be_weight_name(key: &str) -> bool {
    let others = "id layer type label class group sign index category distance dist length cost pvalue pval lat lon lng \
                  latitude longitude";
    !(is_time_name(key) || key == "key" || key.starts_with("layer") || ends_with(key, others))
}

/// The columns named like `i` and `j`, or `gene1` and `gene2`. With a `gene3` they are a series, not a pair.
pub fn named_pairs(keys: &[String]) -> Vec<(usize, usize)> {
    let place = |key: &str| keys.iter().position(|other| other == key);
    let mut pairs: Vec<_> = PAIRS.iter().filter_map(|[one, other]| place(one).zip(place(other))).collect();
    for [first, second, third] in AFFIXES {
        for key in keys.iter().take(50) {
            let stem =
                key.strip_suffix(first).filter(|stem| !stem.is_empty() && place(&format!("{stem}{third}")).is_none());
            pairs.extend(stem.and_then(|stem| place(key).zip(place(&format!("{stem}{second}")))));
        }
        for key in keys.iter().take(50).filter(|key| first.len() > 1 && *key != "head") {
            pairs.extend(key.strip_prefix(first).and_then(|stem| place(key).zip(place(&format!("{second}{stem}")))));
        }
    }
    pairs
}

/// The direction that the top comments of a SNAP or KONECT file declare, and KONECT's word for the network.
pub fn declared_by(comments: &[String]) -> (Option<bool>, Option<&'static str>) {
    let first = comments.first().map_or_else(String::new, |comment| comment.to_lowercase());
    if let Some(word) = ["sym", "asym", "bip"].into_iter().find(|word| first.split_whitespace().take(2).eq(["%", word]))
    {
        return (Some(word == "asym"), Some(word));
    }
    let declared = |comment: &String| {
        let text = comment.strip_prefix('#')?.trim_start().to_lowercase();
        let rest = text.strip_prefix("un").unwrap_or(&text).strip_prefix("directed ")?;
        let noun = rest.strip_prefix("multi").unwrap_or(rest).split(|letter: char| !letter.is_alphanumeric()).next()?;
        ["graph", "network"].contains(&noun).then(|| !text.starts_with("un"))
    };
    (comments.iter().take(5).find_map(declared), None)
}

/// Whether the last comment above the links may be a header other than the usual ones.
pub fn may_reorder(comment: &str) -> bool {
    let text = comment.to_lowercase().replace(',', " ");
    match text.trim_start_matches(['#', '%']).split_whitespace().collect::<Vec<_>>()[..] {
        ["source", "target"] | ["source", "target", "weight"] | ["fromnodeid", "tonodeid"] | ["sym" | "asym", ..] => {
            false
        }
        [first, _] | [first, _, _] => !first.bytes().all(|byte| byte.is_ascii_digit()),
        _ => false,
    }
}
