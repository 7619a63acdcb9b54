package fedpro

import (
	"archive/zip"
	"bytes"
	"cmp"
	"io"

	"github.com/warpbus/warpbus/hla/internal/fom"
	"github.com/warpbus/warpbus/hla/internal/rti/service"
)

// maxModuleBytes is the most that the modules of one call come to, once unzipped.
const maxModuleBytes = 4 * fom.MaxBytes

// ReadModules parses the modules of a call, its MIM first. The error is a *service.Refusal.
func ReadModules(a *service.Args) (modules []*fom.Module, err error) {
	room := maxModuleBytes
	read := func(m service.Module, unopened, unread service.Exception) error {
		switch m.Form {
		case service.URL:
			return unopened.Because("%q: the RTI opens no URL, and the client found no such file to send", m.Name)
		case service.ZIP:
			if m, err = unzip(m.Content); err != nil {
				return unopened.Because("a compressed module: %v", err)
			}
		case service.File:
		}
		if room -= len(m.Content); room < 0 {
			return unread.Because("the modules of one call come to at most %d MiB", maxModuleBytes>>20)
		}
		module, err := fom.Read(cmp.Or(m.Name, "a module without a name"), m.Content)
		if err != nil {
			return unread.Because("%v", err)
		}
		modules = append(modules, module)
		return nil
	}
	if a.MIM != nil {
		if a.MIM.Name == fom.MIMName {
			return nil, service.DesignatorIsHLAstandardMIM.Because("leave the MIM out to get the standard one")
		}
		if err := read(*a.MIM, service.CouldNotOpenMIM, service.ErrorReadingMIM); err != nil {
			return nil, err
		}
	}
	for _, m := range a.Modules {
		if err := read(m, service.CouldNotOpenFOM, service.ErrorReadingFOM); err != nil {
			return nil, err
		}
	}
	return modules, nil
}

// unzip stops just past the size that fom.Read refuses.
func unzip(archive []byte) (m service.Module, err error) {
	r, err := zip.NewReader(bytes.NewReader(archive), int64(len(archive)))
	if err != nil {
		return m, err
	}
	if len(r.File) != 1 {
		return m, malformed("the archive has %d entries, not one", len(r.File))
	}
	entry, err := r.File[0].Open()
	if err != nil {
		return m, err
	}
	defer entry.Close()
	m.Name = r.File[0].Name
	m.Content, err = io.ReadAll(io.LimitReader(entry, fom.MaxBytes+1))
	return m, err
}
