package main

import (
	"cmp"
	"errors"
	"os"
	"time"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
)

const serviceAccountFile = "/var/run/secrets/kubernetes.io/serviceaccount/token"

// transitFlags say how OpenBao or Vault is reached. No secret has a flag, since other users can read a command line.
type transitFlags struct {
	config                  openbao.Config
	key                     string
	tokenFile, authMount    string
	roleID, secretIDFile    string
	kubernetesRole, jwtFile string
}

func (t *transitFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&t.config.Address, "transit-addr", "", "the `URL` of OpenBao or Vault")
	flags.StringVar(&t.key, "transit-key", "",
		"sign tokens with the Transit key of this `name`: ed25519, ecdsa-p256 or RSA")
	flags.StringVar(&t.config.TransitMount, "transit-mount", openbao.DefaultTransitMount,
		"the mount `path` of the Transit engine")
	flags.StringVar(&t.config.Namespace, "transit-namespace", "", "the OpenBao or Vault `namespace`")
	flags.StringVar(&t.config.CAFile, "transit-ca", "", "also trust the certificate authorities in this PEM `file`")
	flags.DurationVar(&t.config.Timeout, "transit-timeout", openbao.DefaultTimeout,
		"how long to wait for one request to OpenBao or Vault")
	flags.StringVar(&t.tokenFile, "transit-token-file", "",
		"log in with the token in this `file` (default: $PDP_TRANSIT_TOKEN, $BAO_TOKEN, $VAULT_TOKEN)")
	flags.StringVar(&t.roleID, "transit-role-id", "", "log in by AppRole with this role `id`")
	flags.StringVar(&t.secretIDFile, "transit-secret-id-file", "",
		"`file` with the AppRole's secret id (default: $PDP_TRANSIT_SECRET_ID)")
	flags.StringVar(&t.kubernetesRole, "transit-kubernetes-role", "", "log in by Kubernetes as this `role`")
	flags.StringVar(&t.jwtFile, "transit-kubernetes-jwt-file", "",
		"`file` with the service account's token (default: the pod's)")
	flags.StringVar(&t.authMount, "transit-auth-mount", "",
		"the mount `path` of the login method (default: approle or kubernetes)")
}

func (t *transitFlags) apply(config *node.Config) (err error) {
	config.TransitKey = t.key
	config.Transit, err = t.settings()
	return err
}

// settings has an empty Address when OpenBao is not in use.
func (t *transitFlags) settings() (openbao.Config, error) {
	config := t.config
	var given []openbao.Login
	if t.tokenFile != "" {
		given = append(given, openbao.Login{Method: openbao.Token, SecretFile: t.tokenFile})
	}
	if t.roleID != "" || t.secretIDFile != "" {
		given = append(given, openbao.Login{
			Method:     openbao.AppRole,
			Mount:      t.authMount,
			Role:       t.roleID,
			Secret:     os.Getenv("PDP_TRANSIT_SECRET_ID"),
			SecretFile: t.secretIDFile,
		})
	}
	if t.kubernetesRole != "" || t.jwtFile != "" {
		given = append(given, openbao.Login{
			Method: openbao.Kubernetes, Mount: t.authMount, Role: t.kubernetesRole, SecretFile: cmp.Or(t.jwtFile, serviceAccountFile),
		})
	}
	token := cmp.Or(os.Getenv("PDP_TRANSIT_TOKEN"), os.Getenv("BAO_TOKEN"), os.Getenv("VAULT_TOKEN"))
	config.Login = openbao.Login{Method: openbao.Token, Secret: token}
	if len(given) > 0 {
		config.Login = given[0]
	}
	switch login := config.Login; {
	case config.Address == "" && t.key != "":
		return config, errors.New("--transit-key needs --transit-addr")
	case config.Address == "" && len(given) == 0:
		return openbao.Config{}, nil
	case config.Address == "":
		return config, errors.New("a login to OpenBao needs --transit-addr")
	case len(given) > 1:
		return config, errors.New("choose one login: --transit-token-file, --transit-role-id or --transit-kubernetes-role")
	case login.Method != openbao.Token && login.Role == "":
		return config, errors.New("--transit-secret-id-file needs --transit-role-id, " +
			"and --transit-kubernetes-jwt-file needs --transit-kubernetes-role")
	case login.Secret == "" && login.SecretFile == "":
		return config, errors.New("--transit-addr needs a login: --transit-token-file or $PDP_TRANSIT_TOKEN; " +
			"--transit-role-id with --transit-secret-id-file or $PDP_TRANSIT_SECRET_ID; or --transit-kubernetes-role")
	case config.Timeout < time.Millisecond:
		return config, errors.New("--transit-timeout must be at least 1ms")
	}
	return config, nil
}
