//! Which ways may be walked. docs/streets.md has these rules as a table.

/// The tags that bear on walking; an absent one is empty.
#[derive(Default)]
pub struct Tags<'a> {
    highway: &'a str,
    foot: &'a str,
    access: &'a str,
    is_platform: bool,
    is_disused: bool,
    is_motorroad: bool,
    has_sidewalk: bool,
    area: &'a str,
    relation_type: &'a str,
}

impl<'a> FromIterator<(&'a str, &'a str)> for Tags<'a> {
    fn from_iter<I: IntoIterator<Item = (&'a str, &'a str)>>(pairs: I) -> Self {
        let mut tags = Self::default();
        for (key, value) in pairs {
            match (key, value.trim()) {
                ("highway", value) => tags.highway = value,
                ("foot", value) => tags.foot = value,
                ("access", value) => tags.access = value,
                ("area", value) => tags.area = value,
                ("type", value) => tags.relation_type = value,
                ("railway" | "public_transport", "platform") => tags.is_platform = true,
                ("disused" | "abandoned", "yes") => tags.is_disused = true,
                ("motorroad", "yes") => tags.is_motorroad = true,
                ("sidewalk", "both" | "left" | "right" | "yes")
                | ("sidewalk:both" | "sidewalk:left" | "sidewalk:right", "yes") => tags.has_sidewalk = true,
                _ => {}
            }
        }
        tags
    }
}

impl Tags<'_> {
    pub fn is_walkable(&self) -> bool {
        let open_by_default = match self.highway {
            "footway" | "pedestrian" | "path" | "steps" | "corridor" | "platform" | "elevator"
            | "crossing" | "living_street" | "residential" | "service" | "unclassified" | "road"
            | "track" | "cycleway" | "bridleway" | "tertiary" | "tertiary_link" | "secondary"
            | "secondary_link" | "primary" | "primary_link" | "trunk" | "trunk_link" => !self.is_motorroad,
            "proposed" | "planned" | "abandoned" | "razed" | "no" => return false,
            _ if self.is_platform && !self.is_disused => true,
            "" => return false,
            // Motorways, busways, raceways, building sites and the like.
            _ => false,
        };
        match (self.foot, self.access) {
            ("yes" | "designated" | "official" | "permissive" | "destination" | "customers", _) => true,
            ("no" | "private" | "use_sidepath", _) | (_, "private" | "military" | "permit") => false,
            // A street closed to all traffic but buses keeps its sidewalks.
            _ if self.has_sidewalk => self.highway != "construction",
            (_, "no" | "bus" | "psv") => false,
            _ => open_by_default,
        }
    }

    /// Whether a closed way is a surface, and not a street that runs in a ring.
    pub fn is_area(&self) -> bool {
        self.area == "yes" || (self.is_platform || self.highway == "platform") && self.area != "no"
    }

    pub fn is_multipolygon(&self) -> bool {
        self.relation_type == "multipolygon"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn walkable(tags: &str) -> bool {
        tags.split(' ').filter_map(|tag| tag.split_once('=')).collect::<Tags>().is_walkable()
    }

    #[test]
    fn ways_open_to_walkers() {
        for tags in [
            "highway=residential oneway=yes",
            "highway=steps",
            "highway=trunk",
            "highway=cycleway",
            "highway=pedestrian area=yes",
            "railway=platform",
            "public_transport=platform highway=bus_stop",
            "highway=service access=private foot=yes",
            "highway=service access=customers",
            "highway=motorway foot=designated",
            "highway=motorway_link sidewalk=right",
            "highway=tertiary access=no bus=yes sidewalk=both",
            "highway=construction foot=yes",
        ] {
            assert!(walkable(tags), "{tags}");
        }
    }

    #[test]
    fn ways_closed_to_walkers() {
        for tags in [
            "highway=motorway",
            "highway=motorway_link access=yes",
            "highway=trunk motorroad=yes",
            "highway=busway",
            "highway=primary foot=no sidewalk=both",
            "highway=primary foot=use_sidepath",
            "highway=footway access=private",
            "highway=residential access=private sidewalk=both",
            "highway=service access=no",
            "highway=construction sidewalk=both",
            "highway=proposed foot=yes",
            "railway=platform disused=yes",
            "railway=rail",
            "route=ferry foot=yes",
            "building=yes",
        ] {
            assert!(!walkable(tags), "{tags}");
        }
    }
}
