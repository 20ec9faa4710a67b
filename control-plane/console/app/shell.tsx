import './shell.css';
import type { JSX } from 'preact';
import { useErrorBoundary, useLayoutEffect, useRef } from 'preact/hooks';
import { common } from '../i18n/common.ts';
import { Brand } from '../ui/brand.tsx';
import { Icon } from '../ui/icon.tsx';
import { Failure } from '../ui/states.tsx';
import { Account } from './account.tsx';
import { NamespacePicker } from './namespace-picker.tsx';
import { NotFound } from '../ui/not-found.tsx';
import { Preferences } from '../ui/preferences.tsx';
import { href, namespace, path } from '../data/router.ts';
import { INSTALLATION_SECTIONS, NAMESPACE_SECTIONS, sectionOf, type Section } from './sections.ts';
import { useCaller } from '../data/session.ts';
import { text } from '../i18n/shell.ts';

export function Shell(): JSX.Element {
  const main = useRef<HTMLElement>(null);
  const section = sectionOf(path.value);

  useLayoutEffect(() => {
    scrollTo(0, 0);
    if (!main.current?.contains(document.activeElement)) main.current?.focus({ preventScroll: true });
  }, [path.value]);

  return (
    <div class="shell">
      <button class="button skip" onClick={() => main.current?.focus()}>
        {text.skip}
      </button>
      <aside class="sidebar">
        <a href={href('/')}>
          <Brand />
        </a>
        <NamespacePicker />
        <nav aria-label={text.navigation}>
          <SectionLinks sections={NAMESPACE_SECTIONS} current={section} />
          <span class="eyebrow">{text.installation}</span>
          <SectionLinks sections={INSTALLATION_SECTIONS} current={section} />
        </nav>
        <footer>
          <Account />
          <Preferences />
        </footer>
      </aside>
      <main ref={main} tabIndex={-1}>
        <SectionView key={`${section?.name} ${namespace.value}`} section={section} />
      </main>
    </div>
  );
}

function SectionLinks({ sections, current }: { sections: readonly Section[]; current?: Section }): JSX.Element {
  const { admin } = useCaller();
  return (
    <>
      {sections
        .filter((section) => admin || !section.adminOnly)
        .map((section) => (
          <a key={section.name} href={href(section.path)} aria-current={section === current ? 'page' : undefined}>
            <Icon name={section.name} />
            {common[section.name]}
          </a>
        ))}
    </>
  );
}

function SectionView({ section }: { section?: Section }): JSX.Element {
  const { admin } = useCaller();
  const crash: unknown = useErrorBoundary(reportError)[0];
  if (crash) return <Failure error={crash} />;
  if (!section) return <NotFound />;
  return section.adminOnly && !admin ? <NotFound title={common.forbidden} /> : <section.View />;
}
