package syntax

import "strings"

// docAbove returns the documentation in the comments between two tokens: the text
// of the last ones, back to a blank line or to a comment that follows code.
func docAbove(comments []Comment) string {
	var lines []string
	for _, c := range comments {
		if c.Trailing || c.Detached {
			lines = nil
		} else {
			lines = append(lines, c.doc())
		}
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

// doc returns the comment's text without its markers.
func (c Comment) doc() string {
	if body, ok := strings.CutPrefix(c.Text, "//"); ok {
		return strings.TrimPrefix(body, " ")
	}
	lines := strings.Split(strings.TrimSuffix(c.Text[2:], "*/"), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(strings.TrimLeft(line, " \t*"))
	}
	return strings.TrimSpace(strings.Join(lines, "\n"))
}

// attachTrailing makes a comment at the end of a line the doc of the first
// message on that line, if that has none. Both lists are in source order.
func attachTrailing(arms []*Arm, comments []Comment) {
	for _, c := range comments {
		for len(arms) > 0 && arms[0].Pos.Line < c.Pos.Line {
			arms = arms[1:]
		}
		if c.Trailing && len(arms) > 0 && arms[0].Pos.Before(c.Pos) && arms[0].Doc == "" {
			arms[0].Doc = c.doc()
		}
	}
}
