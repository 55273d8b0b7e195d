// Package fault marks the errors that the user's input caused, for exit status 2.
package fault

import (
	"errors"
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input formats an error that the user can mend by changing the input.
func Input(format string, args ...any) error { return inputError{fmt.Errorf(format, args...)} }

// IsInput reports whether err came from [Input].
func IsInput(err error) bool { return errors.As(err, new(inputError)) }

// Suggest names the choice that word looks like a slip for, or else lists them all.
func Suggest(word string, choices []string) string {
	best, least := "", min(len(word)/3+2, 4)
	for _, choice := range choices {
		if len(word) > len(choice)+least {
			continue
		}
		if distance := levenshtein.ComputeDistance(strings.ToLower(word), choice); distance < least {
			best, least = choice, distance
		}
	}
	if best != "" {
		return fmt.Sprintf("did you mean %q?", best)
	}
	return "use one of " + strings.Join(choices, ", ")
}
