package fedpro

import (
	"errors"
	"slices"
	"strings"

	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// Setting returns a value from the additional settings of a connect call, which are key=value lines.
func Setting(settings, key string) (value string, found bool) {
	for line := range strings.Lines(settings) {
		if k, v, ok := strings.Cut(line, "="); ok && strings.TrimSpace(k) == key {
			return strings.TrimSpace(v), true
		}
	}
	return "", false
}

// IsEvolved reports whether settings are those of an adapter for the 2010 API.
func IsEvolved(settings string) bool {
	version, _ := Setting(settings, "API.version")
	return strings.Contains(version, "2010")
}

var evolvedExceptions = map[service.Exception]service.Exception{
	service.InconsistentFOM:                       "InconsistentFDD",
	service.InvalidTransportationTypeHandle:       "InvalidTransportationType",
	service.InvalidObjectInstanceHandle:           service.ObjectInstanceNotKnown,
	service.Unauthorized:                          "ConnectionFailed",
	service.InvalidCredentials:                    "ConnectionFailed",
	service.ReportServiceInvocationsAreSubscribed: service.FederateServiceInvocationsAreBeingReportedViaMOM,
}

// javaPlainModule is the largest module that the Java client does not compress.
const javaPlainModule = 1024

// EvolvedError renames the exception of a call to one that the adapters know.
func EvolvedError(err error, a *service.Args) error {
	refusal, ok := errors.AsType[*service.Refusal](err)
	if !ok {
		return err
	}
	name := refusal.Exception
	if renamed, ok := evolvedExceptions[name]; ok {
		name = renamed
	}
	// The C++ adapter says FDD for FOM, and the Java one does not. Only their modules tell them apart.
	if slices.ContainsFunc(a.Modules, func(m service.Module) bool { return m.Form == service.File && len(m.Content) > javaPlainModule }) {
		name = service.Exception(strings.Replace(string(name), "FOM", "FDD", 1))
	}
	return &service.Refusal{Exception: name, Details: refusal.Details}
}

// EvolvedKind is the callback that stands for one that the adapters lack.
func EvolvedKind(k service.Kind) service.Kind {
	switch k {
	case service.FlushGrant:
		return service.Grant
	case service.Resigned:
		return service.ConnectionLost
	default:
		return k
	}
}
