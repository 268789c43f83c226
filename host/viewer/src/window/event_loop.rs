//! Opens the window, and runs the interface whenever input or a finished job calls for it.
//!
//! This stands in for eframe's loop, which ends the program when its GPU fails. It also leaves the
//! screen alone when a frame is the same as the last, which spares a remote display.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use eframe::egui::{self, ViewportBuilder, ViewportCommand, ViewportEvent, ViewportId};
use egui_winit::accesskit_winit;
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop, EventLoopProxy};
use winit::window::WindowId;

use super::painter::Painter;
use super::preference::Preference;
use crate::app::Viewer;
use crate::device_picture::offer_device;
use crate::error::ViewerError;
use crate::work::lock;

/// The least time from the start of one frame to that of the next.
const PACE: Duration = Duration::from_millis(12);

/// When the next frame is wanted. Any thread may bring it forward.
#[derive(Clone, Default)]
struct Alarm(Arc<Mutex<Option<Instant>>>);

impl Alarm {
    fn ring_within(&self, delay: Duration) {
        let mut due = lock(&self.0);
        *due = due.iter().copied().chain(Instant::now().checked_add(delay)).min();
    }
}

/// What wakes the loop from another thread.
enum Wake {
    /// The [`Alarm`] was brought forward.
    Alarm,
    ScreenReader(accesskit_winit::WindowEvent),
}

impl From<accesskit_winit::Event> for Wake {
    fn from(event: accesskit_winit::Event) -> Self {
        Self::ScreenReader(event.window_event)
    }
}

struct Window {
    painter: Painter,
    input: egui_winit::State,
    info: egui::ViewportInfo,
    native: Arc<winit::window::Window>,
}

struct Application {
    context: egui::Context,
    viewer: Viewer,
    shape: ViewportBuilder,
    preference: Preference,
    window: Option<Window>,
    alarm: Alarm,
    waker: EventLoopProxy<Wake>,
    rests_until: Instant,
    outcome: Result<(), ViewerError>,
}

pub fn run(
    context: egui::Context,
    viewer: Viewer,
    shape: ViewportBuilder,
    preference: Preference,
) -> Result<(), ViewerError> {
    let events = EventLoop::with_user_event().build().map_err(|_| ViewerError::NoDisplay)?;
    let waker = events.create_proxy();
    let alarm = Alarm::default();
    let shared = alarm.clone();
    context.set_request_repaint_callback(move |request| {
        shared.ring_within(request.delay);
        // It fails only once the window is gone.
        let _ = waker.send_event(Wake::Alarm);
    });
    alarm.ring_within(Duration::ZERO);
    let mut application = Application {
        context,
        viewer,
        shape,
        preference,
        window: None,
        alarm,
        waker: events.create_proxy(),
        rests_until: Instant::now(),
        outcome: Ok(()),
    };
    events.run_app(&mut application).map_err(refusal)?;
    application.outcome
}

fn refusal(error: impl ToString) -> ViewerError {
    ViewerError::Window(error.to_string())
}

/// The size of the largest screen, in points.
fn largest_screen(events: &ActiveEventLoop) -> Option<egui::Vec2> {
    let sizes = events.available_monitors().map(|screen| {
        let size = screen.size().to_logical(screen.scale_factor());
        egui::vec2(size.width, size.height)
    });
    sizes.reduce(egui::Vec2::max).filter(|size| size.min_elem() > 0.0)
}

impl Application {
    fn open_window(&self, events: &ActiveEventLoop) -> Result<Window, ViewerError> {
        // A screen reader must be connected before the window first shows.
        let mut shape = self.shape.clone().with_visible(false);
        if let Some(largest) = largest_screen(events) {
            shape.inner_size = shape.inner_size.map(|size| size.min(largest));
        }
        let native = egui_winit::create_window(&self.context, events, &shape).map_err(refusal)?;
        let native = Arc::new(native);
        let messages = self.viewer.session.messages.clone();
        let mut input = egui_winit::State::new(
            self.context.clone(),
            ViewportId::ROOT,
            &native,
            Some(native.scale_factor() as f32),
            None,
            None,
        );
        input.init_accesskit(events, &native, self.waker.clone());
        native.set_visible(true);
        let painter = Painter::new(native.clone(), self.preference, messages)?;
        input.set_max_texture_side(painter.max_texture_side());
        Ok(Window { painter, input, info: Default::default(), native })
    }

    /// Runs the interface once, and asks for a redraw if it then looks different.
    fn frame(&mut self, events: &ActiveEventLoop) {
        let Some(window) = &mut self.window else { return };
        *lock(&self.alarm.0) = None;
        self.rests_until = Instant::now() + PACE;
        let mut input = window.input.take_egui_input(&window.native);
        input.viewports.entry(ViewportId::ROOT).or_default().events =
            std::mem::take(&mut window.info.events);
        let is_closing = input.viewport().close_requested();
        offer_device(&self.context, window.painter.device());
        let mut output = self.context.run_ui(input, |ui| self.viewer.show(ui));

        let commands = output.viewport_output.remove(&ViewportId::ROOT).map(|root| root.commands);
        let commands = commands.unwrap_or_default();
        if is_closing && !commands.contains(&ViewportCommand::CancelClose) {
            events.exit();
        }
        let Window { painter, input, info, native } = window;
        egui_winit::process_viewport_commands(&self.context, info, commands, native, &mut vec![]);
        input.handle_platform_output(native, output.platform_output);
        let primitives = self.context.tessellate(output.shapes, output.pixels_per_point);
        if painter.update(primitives, output.textures_delta, output.pixels_per_point) {
            native.request_redraw();
        }
    }

    fn fail(&mut self, events: &ActiveEventLoop, error: ViewerError) {
        self.outcome = Err(error);
        events.exit();
    }
}

impl ApplicationHandler<Wake> for Application {
    fn user_event(&mut self, _: &ActiveEventLoop, event: Wake) {
        use accesskit_winit::WindowEvent as Request;
        let Wake::ScreenReader(request) = event else { return };
        let Some(window) = &mut self.window else { return };
        match request {
            Request::InitialTreeRequested => self.context.enable_accesskit(),
            Request::AccessibilityDeactivated => self.context.disable_accesskit(),
            Request::ActionRequested(action) => window.input.on_accesskit_action_request(action),
        }
        self.alarm.ring_within(Duration::ZERO);
    }

    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.window.is_none() {
            match self.open_window(events) {
                Ok(window) => self.window = Some(window),
                Err(error) => self.fail(events, error),
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(window) = &mut self.window else { return };
        if event == WindowEvent::RedrawRequested {
            if let Err(error) = window.painter.present() {
                self.fail(events, refusal(error));
            }
            return;
        }
        if window.input.on_window_event(&window.native, &event).repaint {
            self.alarm.ring_within(Duration::ZERO);
        }
        match event {
            WindowEvent::CloseRequested => window.info.events.push(ViewportEvent::Close),
            // A GPU paints nothing while the window is hidden.
            WindowEvent::Occluded(false) => window.native.request_redraw(),
            // Some systems hold the loop for as long as an edge is dragged.
            WindowEvent::Resized(_) => self.frame(events),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        let next = |this: &Self| lock(&this.alarm.0).map(|due| due.max(this.rests_until));
        if next(self).is_some_and(|next| next <= Instant::now()) {
            self.frame(events);
        }
        events.set_control_flow(next(self).map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.viewer.leave();
        // The clipboard must let go of the display while it is still open.
        let window = self.window.take();
        // A GPU that was lost while the window was idle may panic only now.
        let _ = voxfuse_gpu::work::contained(|| drop(window));
    }
}
