package e2e_test

import (
	"bytes"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

type chartContainer struct {
	Args           []string
	Env            []struct{ Name string }
	VolumeMounts   []chartMount `yaml:"volumeMounts"`
	ReadinessProbe struct {
		HTTPGet struct{ Path, Scheme string } `yaml:"httpGet"`
	} `yaml:"readinessProbe"`
}

type chartMount struct {
	Path string `yaml:"mountPath"`
}

func helmTemplate(t *testing.T, flags ...string) ([]byte, error) {
	t.Helper()
	command := testbed.Command(testbed.Part(t, "helm"), append([]string{"template", "pdp", "helm/pdp", "--kube-version", "1.34"}, flags...)...)
	command.Dir = testbed.Path(t, "deploy")
	return command.CombinedOutput()
}

func renderContainer(t *testing.T, flags ...string) chartContainer {
	t.Helper()
	rendered, err := helmTemplate(t, flags...)
	for documents := yaml.NewDecoder(bytes.NewReader(rendered)); err == nil; {
		var document struct {
			Spec struct {
				Template struct {
					Spec struct{ Containers []chartContainer }
				}
			}
		}
		if err = documents.Decode(&document); len(document.Spec.Template.Spec.Containers) > 0 {
			return document.Spec.Template.Spec.Containers[0]
		}
	}
	t.Fatalf("helm gave no container: %v\n%s", err, rendered)
	return chartContainer{}
}

func TestTheChartRefusesUnsafeValues(t *testing.T) {
	t.Parallel()
	for values, text := range map[string]string{
		"tls.secret=s": "bundle.url",
		"bundle.configMap=b,plaintext={grpc,admin}":        "list http in plaintext",
		"bundle.configMap=b,bundle.refuseOlder=true":       "needs bundle.keysConfigMap",
		"bundle.configMap=b,tls.secret=s,replicas=2":       "needs redis.secret",
		"bundle.configMap=b,tls.secret=s,bundle.keysMap=k": "keysMap",
	} {
		if output, err := helmTemplate(t, "--set", values); err == nil || !bytes.Contains(output, []byte(text)) {
			t.Errorf("%s gave %v and %.300s; want an error with %q", values, err, output, text)
		}
	}
}

func TestDeploymentsUseRealFlags(t *testing.T) {
	t.Parallel()
	var compose struct {
		Services struct{ PDP struct{ Command []string } }
	}
	testbed.Check(t, yaml.Unmarshal(readShipped(t, "deploy/compose/compose.yaml"), &compose))
	// Flags are parsed before --help is heeded.
	wantPDPExit(t, 0, "--tls-cert", append(compose.Services.PDP.Command, "--help")...)

	container := renderContainer(t, "--values", "helm/production.yaml")
	for _, arg := range container.Args {
		_, value, _ := strings.Cut(arg, "=")
		if strings.HasPrefix(value, "/") && !slices.Contains(container.VolumeMounts, chartMount{filepath.ToSlash(filepath.Dir(value))}) {
			t.Errorf("nothing is mounted for %s", arg)
		}
	}
	for _, variable := range container.Env {
		if name, ours := strings.CutPrefix(variable.Name, "PDP_"); ours {
			container.Args = append(container.Args, "--"+strings.ReplaceAll(strings.ToLower(name), "_", "-")+"=x")
		}
	}
	wantPDPExit(t, 0, "--tls-cert", append(container.Args, "--help")...)
}

// The container's files lie in a folder and its listeners on loopback. The rest is as rendered.
func TestTheChartsContainerBecomesReady(t *testing.T) {
	t.Parallel()
	container := renderContainer(t, "--set", "bundle.configMap=b,tls.secret=s,tls.clientCertificates={grpc,http,admin}")
	authority, root := testbed.NewAuthority(t), t.TempDir()
	own := authority.Issue(t, "pdp")
	testbed.Check(t, os.Rename(filepath.Dir(own.CertFile), filepath.Join(root, "tls")))
	testbed.Check(t, os.Rename(authority.CertFile, filepath.Join(root, "tls", "ca.crt")))
	testbed.Check(t, os.Mkdir(filepath.Join(root, "bundle"), 0o700))
	wantPDPExit(t, 0, "", "bundle", "build", "testdata/bundle", "--allow-untested", "--output", filepath.Join(root, "bundle", "bundle.tar.gz"))

	admin := testbed.FreeAddress(t)
	here := strings.NewReplacer("/etc/pdp", root, "=:8282", "="+admin, "=:8181", "=127.0.0.1:0", "=:9191", "=127.0.0.1:0")
	for i, arg := range container.Args {
		if container.Args[i] = here.Replace(arg); strings.Contains(container.Args[i], "=:") {
			t.Fatalf("%s would listen beyond loopback", arg)
		}
	}
	server := testbed.Start(t, testbed.Command(testbed.Binary(t), append(container.Args, "--state", t.TempDir())...))
	probe := container.ReadinessProbe.HTTPGet
	server.Await(t, func() bool {
		status, _, _ := getOverTLS(strings.ToLower(probe.Scheme)+"://"+admin+probe.Path, authority.ClientConfig(nil))
		return status == http.StatusOK
	})
}
