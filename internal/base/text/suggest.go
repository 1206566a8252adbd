package text

import "strings"

// longestGuess bounds the quadratic cost of comparing two words.
const longestGuess = 64

// Suggest returns the hint "did you mean X?" for the word that [Closest] finds, or ""
// if it finds none.
func Suggest(word string, known []string) string {
	if closest := Closest(word, known); closest != "" {
		return Suggestion(closest)
	}
	return ""
}

// Closest returns the known word that word most likely misspells, or "" if none is
// close.
func Closest(word string, known []string) string {
	w := []rune(strings.ToLower(word))
	if len(w) > longestGuess {
		return ""
	}
	// A guess may differ in about a third of the letters of the shorter word.
	best, least := "", (len(w)+1)/3+1
	for _, k := range known {
		if len(k) > 4*longestGuess || k == word {
			continue
		}
		if d := distance(w, []rune(strings.ToLower(k))); d < least && d <= max(1, (len(k)+1)/3) {
			best, least = k, d
		}
	}
	return best
}

// Suggestion returns the hint with which Suggest proposes word.
func Suggestion(word string) string { return "did you mean " + word + "?" }

// distance counts the insertions, deletions, changes and swaps of neighbours that turn
// a into b. It keeps only the last three rows of the usual table.
func distance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := 1; i <= len(a); i++ {
		older, old, row = old, row, older
		row[0] = i
		for j := 1; j <= len(b); j++ {
			change := old[j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			row[j] = min(change, old[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
	}
	return row[len(b)]
}
