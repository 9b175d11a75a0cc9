package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/asn1"
	"errors"
	"fmt"
	"math/big"
	"net"
	"os"

	"golang.org/x/crypto/ssh"
	"golang.org/x/crypto/ssh/agent"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
)

// withSSHAgent sets no time limit, since the agent may be waiting for a touch or a PIN.
func withSSHAgent(ctx context.Context, wanted string, use func(*vpe.Signer) error) error {
	socket := os.Getenv("SSH_AUTH_SOCK")
	if socket == "" {
		return errors.New("--ssh-key needs a running ssh-agent, and SSH_AUTH_SOCK is not set")
	}
	connection, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return fmt.Errorf("ssh-agent: %w", err)
	}
	defer func() { _ = connection.Close() }()
	defer context.AfterFunc(ctx, func() { _ = connection.Close() })()
	s, err := sshAgentSigner(agent.NewClient(connection), wanted)
	if err != nil {
		return fmt.Errorf("ssh-agent: %w", err)
	}
	return use(s)
}

func sshAgentSigner(client agent.Agent, wanted string) (*vpe.Signer, error) {
	agentKey, err := findSSHAgentKey(client, wanted)
	if err != nil {
		return nil, err
	}
	// A FIDO key (sk-) signs more than the message, so no verifier of VPE would accept it.
	plain, ok := agentKey.(ssh.CryptoPublicKey)
	if !ok || agentKey.Type() != ssh.KeyAlgoED25519 && agentKey.Type() != ssh.KeyAlgoECDSA256 {
		return nil, fmt.Errorf("the key is %s; VPE takes %s or %s", agentKey.Type(), ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256)
	}
	k, err := vpe.KeyOf(plain.CryptoPublicKey())
	return &vpe.Signer{Key: k, Sign: func(_ context.Context, message []byte) ([]byte, error) {
		signature, err := signWithSSHAgent(client, agentKey, message)
		if err == nil && !k.Verifies(message, signature) {
			err = errors.New("its signature does not verify")
		}
		if err != nil {
			return nil, fmt.Errorf("ssh-agent: %w", err)
		}
		return signature, nil
	}}, err
}

func signWithSSHAgent(client agent.Agent, agentKey ssh.PublicKey, message []byte) ([]byte, error) {
	isP256 := agentKey.Type() == ssh.KeyAlgoECDSA256
	if isP256 {
		digest := sha256.Sum256(message) // The agent hashes a second time.
		message = digest[:]
	}
	signature, err := client.Sign(agentKey, message)
	if err != nil {
		return nil, err
	}
	if !isP256 {
		return signature.Blob, nil
	}
	var pair struct{ R, S *big.Int }
	if err := ssh.Unmarshal(signature.Blob, &pair); err != nil {
		return nil, err
	}
	return asn1.Marshal(pair)
}

func findSSHAgentKey(client agent.Agent, wanted string) (ssh.PublicKey, error) {
	var inFile []byte
	if raw, err := fileio.Read(wanted, vpe.MaxKeyFile); err == nil {
		text, _ := textfile.Decode(raw)
		if public, _, _, _, err := ssh.ParseAuthorizedKey(text); err == nil {
			inFile = public.Marshal()
		}
	}
	listed, err := client.List()
	if err != nil {
		return nil, err
	}
	var found []*agent.Key
	for _, k := range listed {
		if bytes.Equal(k.Blob, inFile) || ssh.FingerprintSHA256(k) == wanted || k.Comment == wanted {
			found = append(found, k)
		}
	}
	if len(found) != 1 {
		return nil, fmt.Errorf("%d of its %d keys match %q; give a .pub file, or a fingerprint from `ssh-add -l`",
			len(found), len(listed), wanted)
	}
	return ssh.ParsePublicKey(found[0].Blob)
}
