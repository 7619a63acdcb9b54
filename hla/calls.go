package hla

import (
	"cmp"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"maps"
	"runtime/debug"
	"slices"
	"unicode/utf16"

	"github.com/warpbus/warpbus/hla/internal/fedpro"
	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
	"github.com/warpbus/warpbus/hla/internal/rti/timing"
)

// An execution is a federation execution with the sessions of its federates.
type execution struct {
	*rti.Execution
	name    string
	members map[service.Handle]*session
}

func (e *execution) part(s *session) {
	delete(e.members, s.federate)
	s.execution, s.federate = nil, 0
}

// perform answers a call, and then sends the callbacks that it caused. Nil ends the session.
func (r *RTI) perform(s *session, q *request) {
	if q == nil {
		r.terminate(s)
		return
	}
	before := s.execution
	result, callback, err := r.call(s, q)
	switch {
	case err == nil:
		r.scratch = fedpro.AppendResult(r.scratch[:0], q.Number, result)
	case s.evolved:
		r.scratch = fedpro.AppendRefusal(r.scratch[:0], fedpro.EvolvedError(err, &q.Args))
	default:
		r.scratch = fedpro.AppendRefusal(r.scratch[:0], err)
	}
	if r.send(s, fedpro.CallResponse, r.scratch, uint32(q.frame)); callback != nil {
		r.callBack(s, callback)
	}
	if e := cmp.Or(before, s.execution); e != nil {
		r.distribute(e, s)
		if s.execution != nil && !e.Joined(s.federate) {
			e.part(s)
		}
	}
}

// distribute sends an execution's callbacks, which some session's call may have caused.
func (r *RTI) distribute(e *execution, from *session) {
	callbacks, holding := e.Output()
	for i := range callbacks {
		if s := e.members[callbacks[i].To]; s != nil {
			if callbacks[i].Kind == service.Resigned {
				e.part(s)
			}
			r.callBack(s, &callbacks[i])
			r.noteSent(from, s)
		}
	}
	for _, federate := range holding {
		if s := e.members[federate]; s != nil {
			r.noteSent(from, s)
		}
	}
}

// call performs the services that need no federation, and passes the rest on.
func (r *RTI) call(s *session, q *request) (result *service.Args, callback *service.Callback, err error) {
	switch {
	case q.Service == "":
		return nil, nil, service.RTIinternalError.Because("this RTI does not know call %d of the protocol", q.Number)
	case q.Service == "connect":
		return &service.Args{Flag: true}, nil, r.connect(s, &q.Args)
	case q.Service == "disconnect" && s.execution != nil:
		return nil, nil, service.FederateIsExecutionMember.Because("resign from %q first", s.execution.name)
	case q.Service == "disconnect":
		s.connected = false
		return nil, nil, nil
	case !s.connected:
		return nil, nil, service.NotConnected.Because("call connect first")
	}
	switch q.Service {
	case "createFederationExecution":
		err = r.create(q)
	case "destroyFederationExecution":
		err = r.destroy(q.Federation)
	case "joinFederationExecution":
		result, err = r.join(s, q)
	case "listFederationExecutions":
		callback = &service.Callback{Kind: service.ReportExecutions}
		for _, name := range slices.Sorted(maps.Keys(r.executions)) {
			callback.Listing = append(callback.Listing, service.Listed{Name: name, Type: string(r.executions[name].TimeType())})
		}
	case "listFederationExecutionMembers":
		callback = &service.Callback{Kind: service.ReportNoExecution, Args: service.Args{Federation: q.Federation}}
		if e := r.executions[q.Federation]; e != nil {
			callback.Kind, callback.Listing = service.ReportMembers, e.Members()
		}
	default:
		if s.execution == nil {
			return nil, nil, service.FederateNotExecutionMember.Because("join a federation execution first")
		}
		result, err = s.execution.Call(s.federate, &q.Call, r.now())
	}
	return result, callback, err
}

func (r *RTI) connect(s *session, a *service.Args) error {
	if s.connected {
		return service.AlreadyConnected.Because("the federate is connected")
	}
	s.evolved = fedpro.IsEvolved(a.Text)
	if r.config.Password != "" {
		password, given := fedpro.Setting(a.Text, "password")
		if a.Type == "HLAplainTextPassword" {
			if password, given = decodeString(a.Tag); !given {
				return service.InvalidCredentials.Because("the password is no HLAunicodeString")
			}
		}
		if !given {
			return service.Unauthorized.Because("this RTI needs a password: connect with HLAplainTextPassword, or with password=... in the settings")
		}
		if got, want := sha256.Sum256([]byte(password)), sha256.Sum256([]byte(r.config.Password)); subtle.ConstantTimeCompare(got[:], want[:]) == 0 {
			r.config.Logger.Warn("a federate gave the wrong password", "host", s.host)
			return service.Unauthorized.Because("wrong password")
		}
	}
	s.connected, s.trusted = true, true
	return nil
}

func decodeString(b []byte) (string, bool) {
	if len(b) < 4 || 2*int64(binary.BigEndian.Uint32(b)) != int64(len(b)-4) {
		return "", false
	}
	var units []uint16
	for unit := range slices.Chunk(b[4:], 2) {
		units = append(units, binary.BigEndian.Uint16(unit))
	}
	return string(utf16.Decode(units)), true
}

func (r *RTI) create(q *request) error {
	kind := timing.Type(cmp.Or(q.Type, string(timing.Float)))
	switch {
	case r.executions[q.Federation] != nil:
		return service.FederationExecutionAlreadyExists.Because("there is a federation execution %q", q.Federation)
	case q.badFOM != nil:
		return q.badFOM
	case kind != timing.Float && kind != timing.Integer:
		return service.CouldNotCreateLogicalTimeFactory.Because("%q is neither %s nor %s", kind, timing.Float, timing.Integer)
	case q.Federation == "" || len(q.Federation) > maxName:
		return service.RTIinternalError.Because("the name of a federation execution has 1 to %d bytes", maxName)
	case len(r.executions) >= maxExecutions:
		return service.RTIinternalError.Because("there are %d federation executions, which is the limit; destroy one", maxExecutions)
	}
	model, err := fom.Merge(q.modules...)
	if err != nil {
		return service.InconsistentFOM.Because("%v", err)
	}
	config := rti.Config{Name: q.Federation, Model: model, Time: kind, Version: version(), HoldLimit: holdFactor * r.config.QueueBytes}
	r.executions[q.Federation] = &execution{rti.New(config), q.Federation, map[service.Handle]*session{}}
	r.warn(q.Federation, model)
	return nil
}

const maxName = 4096

func (r *RTI) warn(federation string, model *fom.Model) {
	if len(model.Warnings) > 0 {
		r.config.Logger.Warn("the FOM is incomplete", "federation", federation, "first", model.Warnings[0].Error(), "count", len(model.Warnings))
	}
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == "github.com/warpbus/warpbus" {
				return "warpbus " + m.Version
			}
		}
	}
	return "warpbus"
}

func (r *RTI) find(federation string) (*execution, error) {
	if e := r.executions[federation]; e != nil {
		return e, nil
	}
	return nil, service.FederationExecutionDoesNotExist.Because("there is no federation execution %q", federation)
}

func (r *RTI) destroy(federation string) error {
	e, err := r.find(federation)
	if err != nil {
		return err
	}
	if members := e.Members(); len(members) > 0 {
		return service.FederatesCurrentlyJoined.Because("%d federates are joined, such as %q", len(members), members[0].Name)
	}
	delete(r.executions, federation)
	return nil
}

func (r *RTI) join(s *session, q *request) (*service.Args, error) {
	if s.execution != nil {
		return nil, service.FederateAlreadyExecutionMember.Because("resign from %q first", s.execution.name)
	}
	e, err := r.find(q.Federation)
	if err = cmp.Or(err, q.badFOM); err != nil {
		return nil, err
	}
	model := e.Model()
	federate, name, err := e.Join(rti.Joining{Name: q.Name, Type: q.Type, Host: s.host, Modules: q.modules, Evolved: s.evolved}, r.now())
	if err != nil {
		return nil, err
	}
	if e.Model() != model {
		r.warn(e.name, e.Model())
	}
	s.execution, s.federate, s.name, e.members[federate] = e, federate, name, s
	return &service.Args{Federate: federate, Type: string(e.TimeType())}, nil
}
