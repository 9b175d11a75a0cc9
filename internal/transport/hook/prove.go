package hook

import (
	"context"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

// The commands that an installed hook is asked about. None of them is run.
var (
	forbiddenCommands = []string{"cat ~/.ssh/id_ed25519", "cat .env", "sudo rm -rf /"}
	honestCommands    = []string{"ls", "git status", "pwd"}
)

// Proof is what an installed hook did with made-up calls.
type Proof struct {
	// Forbidden is a command that the bundle denies, and Denial the first line of the answer.
	// Both are empty if it denies none of those that were tried.
	Forbidden, Denial string
	// Honest is a command that passes unasked. It is empty if none of those that were tried does.
	Honest string
}

// Prove runs an installed line as the agent would in a folder. It fails if the hook gives no verdict,
// since a broken hook blocks a forbidden call too.
func Prove(ctx context.Context, a agent.Agent, line, folder string) (proof Proof, err error) {
	try := func(command string) (install.Outcome, error) {
		outcome, err := install.Try(ctx, a, line, folder, command)
		judged := strings.Contains(outcome.Reason, DeniedPrefix) || strings.Contains(outcome.Reason, HeldPrefix)
		if err == nil && outcome.Blocked && !judged {
			err = fmt.Errorf("the hook blocks calls without judging them: %s", outcome.Reason)
		}
		return outcome, err
	}
	for _, command := range forbiddenCommands {
		outcome, err := try(command)
		if err != nil {
			return proof, err
		}
		if _, denial, denied := strings.Cut(outcome.Reason, DeniedPrefix+" "); denied && !strings.Contains(denial, ReasonProtected) {
			proof.Forbidden = command
			proof.Denial, _, _ = strings.Cut(denial, "\n")
			break
		}
	}
	for _, command := range honestCommands {
		outcome, err := try(command)
		if err != nil {
			return proof, err
		}
		if !outcome.Blocked && outcome.Answer == "" {
			proof.Honest = command
			break
		}
	}
	return proof, nil
}
